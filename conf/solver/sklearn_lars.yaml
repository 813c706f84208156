# scikit-learn's LARS path, to basis pursuit (peers extra)
_target_: sparsebench.peers.sklearn_lars
label: scikit-learn LARS
budgeted: false
style: {color: olive, marker: "*"}
