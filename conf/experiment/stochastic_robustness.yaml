# @package _global_
# Qin et al., Figures 3 and 6 on the same instances: errors under noise, for each reading of the step
title: Robustness to noise, ${problem.m}×${problem.n}, L = ${problem.L}, k = ${problem.k}
paper: qin2021
note: StoIHT's step is on unit columns, and the printed step is 1/b. StoGradMP has no step.
trials: 50
until_decided: 800
problem: {generator: gaussian, m: 100, n: 200, L: 40, k: 5, columns: unit}
solver:
  stoiht: {label: BMStoIHT, tol: 1.0e-6, max_iter: 1000}
  stoiht_concatenated: {label: BCStoIHT, tol: 1.0e-6, max_iter: 1000}
  stogradmp: {label: BMStoGradMP, tol: 1.0e-5, max_iter: 30}
grid:
  solver.step: [printed, 1, 2]
  solver.batch_size: [1, 10]
  problem.noise: [0.04, 0.08]
success: null
labels: {step: Step of StoIHT, batch_size: Batch size b, noise: Noise level σ}
figures:
  error: {kind: metric, x: step, panels: batch_size, lines: noise}
tables:
  error: {kind: pivot, across: step, value: error_median}
