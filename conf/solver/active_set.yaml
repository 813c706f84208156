# Lasso by the active-set method, for nearly parallel columns
method: active_set
label: Active set
given: {lam: 0.01 * lam_max}
style: {color: teal, marker: "8"}
