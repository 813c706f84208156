# Iterative hard thresholding
method: iht
label: IHT
given: [k]
style: {color: olive, marker: "<"}
