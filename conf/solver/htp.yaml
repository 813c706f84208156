# Hard thresholding pursuit
method: htp
label: HTP
given: [k]
style: {color: purple, marker: "v"}
