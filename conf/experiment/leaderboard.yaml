# @package _global_
# Every solver that applies, on single-vector, MMV and block problems, at equal budgets
title: Leaderboard, ${problem.m}×${problem.n}, k = ${problem.k} groups
note: >-
  Other options are at their defaults. With noise, lam is the universal
  threshold, noise·(√(L·block size) + √(2 ln n)); it was not tuned.
trials: 20
preview: [trials=1, "budget.sweeps=[10,300]"]
skip_unsupported: true
problem: {generator: gaussian, m: 64, n: 192, k: 12, columns: unit}
solver:
  mp: {}
  omp: {}
  lsmp: {}
  ra_ormp: {}
  sp: {}
  cosamp: {}
  iht: {}
  niht: {}
  htp: {}
  stoiht: {}
  stogradmp: {}
  kaczmarz: {}
  srk: {}
  amp: {}
  irls: {}
  irls_floor: {given: []}
  constraint_removal: {}
  sbl: {given: {noise: noise if noise else None}}
  spgl1: {given: {sigma: noise_norm}}
  split_bregman: {}
  palm: {}
  pdipa: {}
  basis_pursuit: {budgeted: false}
  fista: &lasso
    given: {lam: "noise * (sqrt(L * block_size) + sqrt(2 * log(n))) if noise else None"}
  sparsa: *lasso
  gpsr: *lasso
  l1ls: *lasso
  homotopy: *lasso
  dalm: *lasso
  coordinate_descent: *lasso
  focuss: *lasso
  block_irls: *lasso
  socp: {<<: *lasso, budgeted: false}
  # These two cannot solve basis pursuit, so without noise they keep their usual lam.
  rbrs: &lasso_only
    given: {lam: "noise * (sqrt(L * block_size) + sqrt(2 * log(n))) if noise else 0.01 * lam_max"}
  cbcs: *lasso_only
grid:
  problem.block_size: [1, 2]
  problem.L: [1, 4]
  problem.noise: [0.0, 0.02]
  budget.sweeps: [10, 30, 100, 300, 1000, 3000]
  solver.tol: [1.0e-8]
success: {below: 0.1}
labels: {block_size: Block size, noise: Noise σ, tol: Tolerance}
figures:
  cost: {kind: front, x: sweeps, panels: noise, share_y: false}
  time: {kind: front, x: seconds, panels: noise, share_y: false}
tables:
  error: {kind: pivot, across: budget_sweeps, value: error_median}
  runtime: {kind: pivot, across: budget_sweeps, value: seconds_median}
