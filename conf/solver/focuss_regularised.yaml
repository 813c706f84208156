# focuss with a penalty, for noisy data
base: focuss
label: Regularised FOCUSS
given: {lam: 0.001 * lam_max}
style: {color: forest, marker: o}
