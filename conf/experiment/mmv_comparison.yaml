# @package _global_
# Qin et al., Table 1: the stochastic methods beside other MMV solvers
title: MMV solvers at ${problem.m}×${problem.n}, L = ${problem.L}, k = ${problem.k}
paper: qin2021
note: The experiment's default step for BMStoIHT is 2 on unit columns, not the printed 1/b.
trials: 50
problem: {generator: gaussian, m: 100, n: 200, L: 40, k: 10, columns: unit}
solver:
  stoiht: {label: BMStoIHT, batch_size: 20, step: 2, tol: 1.0e-5, max_iter: 100}
  stogradmp: {label: BMStoGradMP, batch_size: 20, tol: 1.0e-5, max_iter: 100}
  focuss_regularised: {label: M-FOCUSS, tol: 1.0e-5, max_iter: 100}
  focuss: {label: Unregularised M-FOCUSS, tol: 1.0e-5, max_iter: 100}
  omp: {label: M-OMP, tol: 1.0e-5, max_iter: 100}
  sp: {label: M-SP, tol: 1.0e-5, max_iter: 100}
  cosamp: {label: M-CoSaMP, tol: 1.0e-5, max_iter: 100}
  htp: {label: M-HTP, tol: 1.0e-5, max_iter: 100}
tables:
  comparison:
    kind: columns
    values: [error_median, seconds_median, sweeps_median, iterations_median]
    published: table1
