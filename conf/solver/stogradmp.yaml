# Stochastic gradient matching pursuit
method: stogradmp
label: StoGradMP
given: [k]
style: {color: vermilion, marker: D}
