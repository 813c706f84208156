# @package _global_
# Qin et al., Figure 4: joint and concatenated StoGradMP at two sparsities
title: Joint and concatenated StoGradMP, ${problem.m}×${problem.n}, L = ${problem.L}
paper: qin2021
note: At the paper's k, the merged support has more columns than A has rows.
trials: 50
until_decided: 400
trace: true
problem: {generator: gaussian, m: 100, n: 200, L: 40, columns: unit}
solver:
  stogradmp: {label: BMStoGradMP, tol: 1.0e-5, max_iter: 30}
  stogradmp_concatenated: {label: BCStoGradMP, tol: 1.0e-5, max_iter: 30}
grid:
  solver.batch_size: [1, 10]
  problem.k: [70, 90]
labels: {batch_size: Batch size b}
figures:
  convergence: {kind: curve, x: seconds, panels: batch_size, lines: k, log_x: true, log_y: false}
  convergence_sweeps: {kind: curve, x: sweeps, panels: batch_size, lines: k, log_x: true, log_y: false}
tables:
  runtime: {kind: columns, values: [error_median, iterations_median, sweeps_median, seconds_median]}
