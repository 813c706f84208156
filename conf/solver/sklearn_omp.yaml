# scikit-learn's orthogonal matching pursuit (peers extra)
_target_: sparsebench.peers.sklearn_omp
label: scikit-learn OMP
given: [k]
budgeted: false
style: {color: orange, marker: "p"}
