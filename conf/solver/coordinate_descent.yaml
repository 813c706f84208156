# Lasso by coordinate descent on working sets
method: coordinate_descent
label: Coordinate descent
style: {color: forest, marker: p}
