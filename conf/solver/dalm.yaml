# Basis pursuit and Lasso by the dual augmented Lagrangian method
method: dalm
label: DALM
style: {color: indigo, marker: o}
