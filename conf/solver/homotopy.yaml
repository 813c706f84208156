# Lasso and basis pursuit by following the solution path
method: homotopy
label: Homotopy
style: {color: vermilion, marker: "^"}
