# Smoothed ℓ0
method: sl0
label: SL0
style: {color: magenta, marker: "v"}
