# Lasso by a truncated Newton interior-point method
method: l1ls
label: L1LS
style: {color: green, marker: D}
