# Iterative hard thresholding
method: iht
label: IHT
note: our variant
given: [k]
style: {color: olive, marker: "<"}
