# PyLops's FISTA (peers extra)
_target_: sparsebench.peers.pylops_fista
label: PyLops FISTA
given: {lam: 0.01 * lam_max}
style: {color: sky, marker: "D"}
