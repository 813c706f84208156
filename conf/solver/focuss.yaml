# Reweighted minimum-norm solutions, for an ℓp penalty
method: focuss
label: FOCUSS
style: {color: sky, marker: X}
