# Matching pursuit
method: mp
label: MP
given: [k]
style: {color: grey, marker: "v"}
