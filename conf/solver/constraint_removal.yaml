# Constraint removal (a reconstruction)
method: constraint_removal
label: Constraint removal
note: reconstruction
given: [k]
style: {color: purple, marker: P}
