# Exact basis pursuit, as a linear programme for HiGHS
method: basis_pursuit
label: Basis pursuit
style: {color: grey, marker: s}
