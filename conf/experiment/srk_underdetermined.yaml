# @package _global_
# Error against sweeps at 100×400: SRK beside SPGL1
title: Convergence on one vector, ${problem.m}×${problem.n}
paper: sparse_kaczmarz
note: The settings are reconstructed, not published.
trials: 100
until_decided: 1600
trace: true
problem: {generator: gaussian, m: 100, n: 400}
solver:
  srk: {tol: 0}
  spgl1_published: {base: spg_mmv_published, label: SPGL1, tol: 0}
  spgl1: {tol: 0, note: our variant}
budget: {sweeps: 200}
grid:
  problem.k: [10, 20, 25, 30]
success: {below: 1.0e-3, squared: true}
figures:
  convergence: {kind: curve, x: sweeps, panels: k}
tables:
  runtime: {kind: columns}
