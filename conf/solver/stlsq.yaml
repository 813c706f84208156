# Sequentially thresholded least squares, for a tall A
method: stlsq
label: STLSQ
style: {color: brown, marker: "P"}
