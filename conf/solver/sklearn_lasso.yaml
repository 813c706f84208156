# scikit-learn's Lasso by coordinate descent (peers extra)
_target_: sparsebench.peers.sklearn_lasso
label: scikit-learn Lasso
given: {lam: 0.01 * lam_max}
budgeted: false
style: {color: orange, marker: "h"}
