# @package _global_
# A ranking of every solver that applies, on single, joint, block, noisy and coherent problems
title: Leaderboard, ${problem.m}×${problem.n}
note: >-
  A has unit columns and the nonzeros are Gaussian. No solver is told the noise. Under noise, each
  one's λ, or what stands for it, is tuned on the same pilots over the same multiples of its scale.
  Other options are at their defaults.
trials: 30
refine: {along: k, first: 2}
skip_unsupported: true
problem: {generator: gaussian, m: 48, n: 144, columns: unit}
budget: {count: work}
solver:
  mp: {}
  omp: {}
  lsmp: {}
  ra_ormp: {}
  music: {}
  sp: {}
  cosamp: {}
  iht: {}
  niht: {}
  htp: {}
  stoiht: {}
  stogradmp: {}
  srk: {}
  constraint_removal: {}
  omp_blind: {base: omp, label: OMP without k, given: [], style: {color: black, marker: d}}
  kaczmarz: {}
  bregman_kaczmarz: {}
  amp: {}
  vamp: {}
  irls: {}
  irls_floor: {given: []}
  sbl: {}
  bsbl: {}
  covariance_ml: {}
  focuss: {}
  mcp: {}
  reweighted_l1: {}
  spgl1: {}
  split_bregman: {}
  palm: {}
  pdipa: {}
  basis_pursuit: {}
  fista: {}
  sparsa: {}
  gpsr: {}
  l1ls: {}
  homotopy: {}
  dalm: {}
  coordinate_descent: {}
  block_irls: {}
  socp: {}
  # These two cannot solve basis pursuit, so without noise they get a λ that is nearly zero.
  rbrs: &nearly_exact {given: {lam: 0.001 * lam_max}}
  cbcs: *nearly_exact
grid:
  problem.block_size: [1]
  problem.L: [1]
  problem.noise: [0.0]
  problem.k: [2, 4, 6, 8, 10, 12, 15, 18, 22, 26]
  budget.sweeps: [3000]
cases:
  single: {}
  joint:
    grid.problem.L: [4]
    grid.problem.k: [4, 8, 12, 15, 18, 22, 26, 31, 37, 44]
  block:
    grid.problem.block_size: [3]
    grid.problem.k: [1, 2, 3, 4, 5, 6, 7, 9, 11, 13]
  noisy:
    grid.problem.noise: [0.04]
    grid.problem.k: [8]
    solver:
      fista: &tuned
        search: &search
          option: lam
          scale: lam_max
          values: [0.4, 0.25, 0.16, 0.1, 0.063, 0.04, 0.025, 0.016, 0.01, 0.0063]
          by: pilot
          pilots: 8
          metric: nmse_db
      sparsa: *tuned
      gpsr: *tuned
      l1ls: *tuned
      homotopy: *tuned
      dalm: *tuned
      coordinate_descent: *tuned
      block_irls: *tuned
      socp: *tuned
      rbrs: *tuned
      cbcs: *tuned
      focuss: *tuned
      mcp: *tuned
      spgl1: &tuned_fit {search: {<<: *search, option: sigma, scale: y_norm}}
      sbl: &tuned_noise {search: {<<: *search, option: noise, scale: y_norm / sqrt(m * L)}}
      bsbl: *tuned_noise
      covariance_ml: *tuned_noise
      reweighted_l1: *tuned_fit
      omp_blind: {search: {<<: *search, option: tol, scale: "1"}}
  coherent:
    problem: {generator: correlated_gaussian, correlation: 0.9}
    grid.problem.k: [1, 2, 3, 4, 6, 9, 12, 15, 19, 24]
success: {below: 1.0e-2}
labels:
  block_size: Block size
  noise: Noise σ
figures:
  ranking:
    kind: ranking
    top: 8
    note: &problems >-
      Joint has 4 signals, block has groups of 3, noisy has k = 8 and σ = 0.04, and in coherent,
      neighbouring columns correlate by 0.9.
tables:
  ranking: {kind: ranking, top: 3, note: *problems}
  everyone: {kind: ranking, title: The whole leaderboard, note: *problems}
