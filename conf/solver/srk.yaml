# Sparse randomized Kaczmarz (a reconstruction)
method: srk
label: SRK
note: reconstruction
given: [k]
style: {color: blue, marker: o}
