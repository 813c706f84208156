# spgl1, under its name for many vectors
base: spgl1
label: SPG-MMV
