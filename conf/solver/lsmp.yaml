# Least-squares matching pursuit
method: lsmp
label: LSMP
given: [k]
style: {color: wine, marker: "^"}
