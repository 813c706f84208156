# srk, under its name for many vectors
base: srk
label: SRK-MMV
