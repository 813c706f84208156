# Row-by-row shrinkage
method: rbrs
label: RBRS
given: {lam: 0.01 * lam_max}
style: {color: orange, marker: o}
