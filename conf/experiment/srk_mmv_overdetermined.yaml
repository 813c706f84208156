# @package _global_
# Recovery against sparsity at 500×100, in five sweeps
title: Joint sparse recovery at equal cost, ${problem.m}×${problem.n}
paper: sparse_kaczmarz
note: The settings are reconstructed, not published.
trials: 500
problem: {generator: gaussian, m: 500, n: 100}
solver:
  srk_mmv:
    given: {support_size: "min(k + 15, n)"}
  spg_mmv_published: {}
  spg_mmv: {note: our variant}
  kaczmarz: {}
budget: {sweeps: 5}
grid:
  problem.L: [2, 5, 10, 15]
  problem.k: ${range:5,50,5}
success: {below: 1.0e-3, squared: true}
labels: {k: Nonzero rows k, success: Recovery rate, success_rate: Recovery rate}
figures:
  recovery: {kind: rate, x: k, panels: L, note: Kaczmarz hides SRK-MMV where their rates are equal.}
  error: {kind: metric, x: k, y: error, panels: L}
tables:
  recovery: {kind: pivot, across: k, value: success_rate}
  runtime: {kind: pivot, across: k, value: seconds_median}
