# Lasso by accelerated proximal gradient
method: fista
label: FISTA
style: {color: blue, marker: s}
