# Randomized Kaczmarz
method: kaczmarz
label: Kaczmarz
style: {color: green, marker: "^"}
