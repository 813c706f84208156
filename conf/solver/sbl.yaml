# Sparse Bayesian learning
method: sbl
label: SBL
style: {color: indigo, marker: "*"}
