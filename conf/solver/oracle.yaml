# Least squares on the true support: a reference line, which is never ranked
_target_: sparsebench.solvers._oracle.oracle
label: Oracle
note: true support
given: [support]
budgeted: false
