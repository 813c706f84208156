# Orthogonal matching pursuit
method: omp
label: OMP
given: [k]
style: {color: black, marker: "D"}
