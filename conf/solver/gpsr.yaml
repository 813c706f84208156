# Lasso by gradient projection
method: gpsr
label: GPSR
style: {color: olive, marker: X}
