# Iteratively reweighted least squares for the ℓp quasi-norm
method: irls
label: IRLS
style: {color: sky, marker: ^}
