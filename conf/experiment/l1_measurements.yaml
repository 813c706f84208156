# @package _global_
# Time and error of the fast ℓ1 solvers against the number of measurements
title: ℓ1 solvers against the measurements, n = ${problem.n}, k = ${problem.k}
paper: yang2010
note: >-
  By default all solve the Lasso with λ = σ·√(2 ln n). FISTA, DALM and GPSR are the published forms,
  with their authors' stopping rules. The others stop at a relative duality gap of 1e-4.
trials: 20
until_decided: 80
problem: {generator: gaussian, n: 2000, k: 200, columns: unit, amplitudes: uniform, scale: 10, noise: 0.1}
solver:
  l1ls: &lasso {given: {lam: noise * sqrt(2 * log(n))}, tol: 1.0e-4}
  homotopy: *lasso
  sparsa: *lasso
  fista: &published {<<: *lasso, note: as published, published: true, tol: 1.0e-3}
  dalm: *published
  gpsr: {<<: *published, tol: 1.0e-2}
  coordinate_descent: *lasso
grid:
  problem.m: [800, 1000, 1200, 1400, 1600, 1800, 1900]
success: null
figures:
  work: {kind: metric, x: m, y: work, statistic: mean}
  runtime:
    kind: metric
    x: m
    y: seconds
    statistic: mean
    note: DALM's time includes forming and inverting AAᵀ + (λ/β)·I.
  error:
    kind: metric
    x: m
    statistic: mean
    log_y: false
    note: >-
      Curves coincide where the solvers reach the same minimiser. The published rules stop FISTA
      and GPSR short of it.
tables:
  runtime: {kind: pivot, across: m, value: seconds_mean}
  error: {kind: pivot, across: m, value: error_mean}
  cost: {kind: pivot, across: m, value: sweeps_mean}
labels: {m: Measurements d}
