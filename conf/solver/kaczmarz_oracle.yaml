# Randomized Kaczmarz on the true support
base: kaczmarz
label: Kaczmarz on the true support
given: [support]
style: {color: black, marker: "v"}
