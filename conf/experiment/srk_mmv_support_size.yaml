# @package _global_
# Error of SRK-MMV against the size of its support estimate, at 500×100
title: The size of the support estimate, ${problem.m}×${problem.n}, L = ${problem.L}
paper: sparse_kaczmarz
note: The settings are reconstructed, not published.
trials: 100
problem: {generator: gaussian, m: 500, n: 100, L: 5}
solver:
  srk_mmv: {given: [], tol: 0}
budget: {sweeps: 5}
grid:
  problem.k: [10, 20, 30, 40]
  solver.support_size: ${range:1,99,2}
success: {below: 1.0e-3, squared: true}
labels: {support_size: Estimated support size k̂}
figures:
  error: {kind: metric, x: support_size, y: error, panels: k}
tables:
  error:
    kind: pivot
    across: support_size
    value: error_median
    where: {support_size: "${range:5,95,10}"}
