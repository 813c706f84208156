# The block relaxation as a cone programme, by Clarabel
method: socp
label: SOCP
style: {color: purple, marker: "*"}
