# @package _global_
# Recovery against sparsity at 50×200, at equal products, at equal work and at equal seconds
title: Joint sparse recovery under three ways to count, ${problem.m}×${problem.n}
paper: sparse_kaczmarz
note: >-
  The settings are reconstructed, not published. The budgets are 50 sweeps of products with A, 50
  sweeps of all the work, and 2 ms. Seconds depend on the machine, and only the published
  SPG-MMV is not compiled.
trials: 200
problem: {generator: gaussian, m: 50, n: 200}
solver:
  srk_mmv: {}
  spg_mmv_published: {}
  spg_mmv: {note: our variant}
cases:
  products: {budget: {sweeps: 50}}
  work: {budget: {sweeps: 50, count: work}}
  # About what SRK-MMV's 50 sweeps of products take at L = 5.
  seconds: {budget: {seconds: 0.002}}
grid:
  problem.L: [2, 5, 10]
  problem.k: ${range:1,25,2}
success: {below: 1.0e-3, squared: true}
labels: {case: Budget, k: Nonzero rows k, success: Recovery rate, success_rate: Recovery rate}
figures:
  recovery:
    kind: rate
    x: k
    panels: L
    note: "Budgets: 50 sweeps of products, 50 of work, and 2 ms. A drift in the machine's speed can make the curves at 2 ms jagged."
tables:
  recovery: {kind: pivot, across: k, value: success_rate}
  overall: {kind: pooled, over: [k], values: [success_rate, sweeps_mean, seconds_mean]}
