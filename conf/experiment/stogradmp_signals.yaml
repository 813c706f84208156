# @package _global_
# Qin et al., Figure 5: joint and concatenated StoGradMP at two numbers of signals
title: Joint and concatenated StoGradMP, ${problem.m}×${problem.n}, k = ${problem.k}
paper: qin2021
note: The paper does not give k.
trials: 50
until_decided: 400
trace: true
problem: {generator: gaussian, m: 100, n: 200, k: 10, columns: unit}
solver:
  stogradmp: {label: BMStoGradMP, tol: 1.0e-5, max_iter: 30}
  stogradmp_concatenated: {label: BCStoGradMP, tol: 1.0e-5, max_iter: 30}
grid:
  solver.batch_size: [1, 10]
  problem.L: [20, 80]
labels: {batch_size: Batch size b}
figures:
  convergence: {kind: curve, x: seconds, panels: batch_size, lines: L, log_x: true}
  convergence_sweeps: {kind: curve, x: sweeps, panels: batch_size, lines: L, log_x: true}
tables:
  runtime: {kind: columns, values: [error_median, iterations_median, sweeps_median, seconds_median]}
