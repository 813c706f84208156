# Basis pursuit by spectral projected gradient
method: spgl1
label: SPGL1
style: {color: vermilion, marker: s}
