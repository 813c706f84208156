# Basis pursuit by split Bregman iteration (a reconstruction)
method: split_bregman
label: Split Bregman
note: reconstruction
style: {color: grey, marker: h}
