# stoiht on each column separately
base: stoiht
label: Concatenated StoIHT
joint: false
style: {color: orange, marker: s}
