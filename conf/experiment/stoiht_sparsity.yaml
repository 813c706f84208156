# @package _global_
# Qin et al., Figure 1: joint and concatenated StoIHT at two sparsities
title: Joint and concatenated StoIHT, ${problem.m}×${problem.n}, L = ${problem.L}
paper: qin2021
note: The experiment's default step is 2 on unit columns, not the printed 1/b.
trials: 50
until_decided: 400
trace: true
problem: {generator: gaussian, m: 100, n: 200, L: 40, columns: unit}
solver:
  stoiht: {label: BMStoIHT, step: 2, tol: 1.0e-6, max_iter: 1000}
  stoiht_concatenated: {label: BCStoIHT, step: 2, tol: 1.0e-6, max_iter: 1000}
grid:
  solver.batch_size: [1, 10]
  problem.k: [10, 20]
labels: {batch_size: Batch size b}
figures:
  convergence: {kind: curve, x: seconds, panels: batch_size, lines: k, log_x: true, share_y: false}
  convergence_sweeps: {kind: curve, x: sweeps, panels: batch_size, lines: k, share_y: false}
tables:
  runtime: {kind: columns, values: [error_median, iterations_median, sweeps_median, seconds_median]}
