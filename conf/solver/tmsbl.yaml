# Sparse Bayesian learning, which learns how the signals are correlated
method: tmsbl
label: T-MSBL
style: {color: indigo, marker: "X"}
