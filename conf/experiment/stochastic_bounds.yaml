# @package _global_
# Qin et al., Theorems 5.3, 5.5, 5.6 and 5.9: the bounds over the measured error
title: Proved bounds and measured errors, n = ${problem.n}, k = ${problem.k}, L = ${problem.L}
paper: qin2021
note: >-
  A stacks ${problem.batches} distorted orthogonal matrices, each of which is a batch. Its restricted
  constants are exact. StoIHT takes the step that makes its bound least.
trials: 50
until_decided: 1600
problem: {generator: near_isometry, n: 16, k: 2, L: 4, batches: 4}
solver:
  stoiht: {label: BMStoIHT, given: &stoiht {k: k, batch_size: n, step: best_step}, tol: 0}
  stoiht_concatenated: {label: BCStoIHT, given: *stoiht, tol: 0}
  stogradmp: {label: BMStoGradMP, given: &stogradmp {k: k, batch_size: n}, tol: 0}
  stogradmp_concatenated: {label: BCStoGradMP, given: *stogradmp, tol: 0}
grid:
  problem.distortion: [0.005, 0.03, 0.5]
  solver.max_iter: [1, 2, 3, 4, 6, 8]
success: null
labels:
  distortion: Distortion
  max_iter: Iterations t
  over_bound_stoiht: &share Error as a share of the bound
  over_bound_stoiht_concatenated: *share
  over_bound_stogradmp: *share
  over_bound_stogradmp_concatenated: *share
figures:
  bounds: {kind: bounds, x: max_iter, panels: distortion, note: Each κ is in the order of the legend. One of 1 or more is vacuous.}
tables:
  error: {kind: pivot, across: max_iter, value: error_mean}
