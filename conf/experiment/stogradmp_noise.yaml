# @package _global_
# Qin et al., Figure 6: joint and concatenated StoGradMP at two noise levels
title: Joint and concatenated StoGradMP, ${problem.m}×${problem.n}, L = ${problem.L}, k = ${problem.k}
paper: qin2021
note: The paper does not give k.
trials: 50
trace: true
problem: {generator: gaussian, m: 100, n: 200, L: 40, k: 10, columns: unit}
solver:
  stogradmp: {label: BMStoGradMP, tol: 1.0e-5, max_iter: 30}
  stogradmp_concatenated: {label: BCStoGradMP, tol: 1.0e-5, max_iter: 30}
grid:
  solver.batch_size: [1, 10]
  problem.noise: [0.04, 0.08]
success: null
labels: {batch_size: Batch size b, noise: Noise level σ}
figures:
  convergence: {kind: curve, x: seconds, panels: batch_size, lines: noise, log_x: true}
  convergence_sweeps: {kind: curve, x: sweeps, panels: batch_size, lines: noise, log_x: true}
tables:
  runtime: {kind: columns, values: [error_median, iterations_median, sweeps_median, seconds_median]}
