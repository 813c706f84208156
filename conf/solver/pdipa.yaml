# Basis pursuit by a primal-dual interior-point method
method: pdipa
label: PDIPA
style: {color: wine, marker: h}
