# stogradmp on each column separately
base: stogradmp
label: Concatenated StoGradMP
joint: false
style: {color: green, marker: o}
