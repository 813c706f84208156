# Lasso by shrinkage with Barzilai–Borwein steps
method: sparsa
label: SpaRSA
style: {color: purple, marker: "<"}
