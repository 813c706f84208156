# celer's Lasso (peers extra)
_target_: sparsebench.peers.celer_lasso
label: celer
given: {lam: 0.01 * lam_max}
budgeted: false
style: {color: wine, marker: "X"}
