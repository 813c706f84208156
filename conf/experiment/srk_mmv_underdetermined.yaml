# @package _global_
# Recovery against sparsity at 50×200: SRK-MMV beside SPG-MMV at equal cost
title: Joint sparse recovery at equal cost, ${problem.m}×${problem.n}
paper: sparse_kaczmarz
note: >-
  The budget counts products with A; srk_mmv_accounting shows how the result depends on that.
trials: 500
problem: {generator: gaussian, m: 50, n: 200}
solver: {srk_mmv: {}, spg_mmv_published: {}, spg_mmv: {note: our variant}}
budget: {sweeps: 50}
grid:
  problem.L: [2, 5, 10]
  problem.k: ${range:1,25,2}
success: {below: 1.0e-3, squared: true}
labels: {k: Nonzero rows k, success: Recovery rate, success_rate: Recovery rate}
figures:
  recovery: {kind: rate, x: k, panels: L, note: "The settings are reconstructed, not published."}
tables:
  recovery: {kind: pivot, across: k, value: success_rate}
  runtime: {kind: pivot, across: k, value: seconds_median}
