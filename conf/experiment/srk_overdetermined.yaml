# @package _global_
# Error against sweeps at 1000×200: SRK beside Kaczmarz, with and without the true support
title: Convergence on one vector, ${problem.m}×${problem.n}
paper: sparse_kaczmarz
note: The settings are reconstructed, not published.
trials: 100
trace: true
problem: {generator: gaussian, m: 1000, n: 200}
solver:
  srk: {tol: 0}
  kaczmarz: {tol: 0}
  kaczmarz_oracle: {tol: 0}
budget: {sweeps: 10}
grid:
  problem.k: [20, 40, 80, 120]
success: {below: 1.0e-3, squared: true}
figures:
  convergence: {kind: curve, x: sweeps, panels: k}
tables:
  runtime: {kind: columns}
