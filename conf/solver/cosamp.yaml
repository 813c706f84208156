# Compressive sampling matching pursuit
method: cosamp
label: CoSaMP
given: [k]
style: {color: orange, marker: "^"}
