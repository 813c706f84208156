# Stochastic iterative hard thresholding
method: stoiht
label: StoIHT
given: [k]
style: {color: blue, marker: P}
