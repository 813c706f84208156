# Normalised iterative hard thresholding
method: niht
label: NIHT
given: [k]
style: {color: forest, marker: ">"}
