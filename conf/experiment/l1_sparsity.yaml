# @package _global_
# Time and error of the fast ℓ1 solvers as k/n grows from 0.1 to 0.26
title: ℓ1 solvers against the sparsity, ${problem.m}×${problem.n}
paper: yang2010
note: >-
  By default all solve the Lasso with λ = σ·√(2 ln n). FISTA, DALM and GPSR are the published forms,
  with their authors' stopping rules. The others stop at a relative duality gap of 1e-4.
trials: 20
until_decided: 80
problem: {generator: gaussian, m: 1500, n: 2000, columns: unit, amplitudes: uniform, scale: 10, noise: 0.1}
solver:
  l1ls: &lasso {given: {lam: noise * sqrt(2 * log(n))}, tol: 1.0e-4}
  homotopy: *lasso
  sparsa: *lasso
  fista: &published {<<: *lasso, note: as published, published: true, tol: 1.0e-3}
  dalm: *published
  gpsr: {<<: *published, tol: 1.0e-2}
  coordinate_descent: *lasso
grid:
  problem.k: ${range:200,520,80}
success: null
figures:
  work: {kind: metric, x: k, y: work, statistic: mean}
  runtime:
    kind: metric
    x: k
    y: seconds
    statistic: mean
    note: DALM's time includes forming and inverting AAᵀ + (λ/β)·I.
  error:
    kind: metric
    x: k
    statistic: mean
    log_y: false
    note: >-
      Curves coincide where the solvers reach the same minimiser. The published rules stop FISTA
      and GPSR short of it.
tables:
  runtime: {kind: pivot, across: k, value: seconds_mean}
  error: {kind: pivot, across: k, value: error_mean}
  cost: {kind: pivot, across: k, value: sweeps_mean}
