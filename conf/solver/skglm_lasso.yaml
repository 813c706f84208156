# skglm's Lasso (peers extra)
_target_: sparsebench.peers.skglm_lasso
label: skglm
given: {lam: 0.01 * lam_max}
budgeted: false
style: {color: indigo, marker: ">"}
