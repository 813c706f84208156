# Column-by-column shrinkage (a reconstruction)
method: cbcs
label: CBCS
note: reconstruction
given: {lam: 0.01 * lam_max}
style: {color: green, marker: h}
