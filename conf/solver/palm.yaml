# Basis pursuit by the primal augmented Lagrangian method
method: palm
label: PALM
style: {color: orange, marker: v}
