# Rank-aware order-recursive matching pursuit
method: ra_ormp
label: RA-ORMP
given: [k]
style: {color: indigo, marker: "P"}
