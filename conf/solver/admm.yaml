# Total variation or another analysis penalty, by ADMM with conjugate gradients
method: admm
label: ADMM
style: {color: indigo, marker: D}
