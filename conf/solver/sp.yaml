# Subspace pursuit
method: sp
label: SP
given: [k]
style: {color: green, marker: "s"}
