# @package _global_
# A ranking of every solver that applies, on single, ±1, joint, block, noisy and coherent problems
title: Leaderboard, ${problem.m}×${problem.n}
note: >-
  A has unit columns. No solver is told the noise. Under noise, each one's λ, or what stands for it,
  is tuned on the same pilots over the same multiples of its scale. StoIHT and StoGradMP have two
  batches. Other options are at their defaults. Where two names are one algorithm, one is ranked.
trials: 40
refine: {along: k, first: 3, rate: 0.9}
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
  # With the one batch that is their default here, these two would be IHT and CoSaMP.
  stoiht: {batch_size: 24}
  stogradmp: {batch_size: 24}
  stlsq: {given: [k], joint: true, note: our variant}
  srk: {}
  constraint_removal: {}
  omp_blind: {base: omp, label: OMP without k, given: [], style: {color: black, marker: d}}
  kaczmarz: {}
  bregman_kaczmarz: &improved {note: our variant}
  amp: {}
  vamp: {}
  sl0: {}
  irls: {}
  irls_floor: {given: []}
  sbl: *improved
  bsbl: *improved
  tmsbl: *improved
  covariance_ml: *improved
  focuss: {}
  mcp: {}
  reweighted_l1: {}
  spgl1: *improved
  split_bregman: {}
  palm: {}
  pdipa: *improved
  basis_pursuit: {}
  fista: *improved
  sparsa: {}
  gpsr: *improved
  l1ls: {}
  homotopy: {}
  dalm: *improved
  coordinate_descent: {}
  active_set: {}
  block_irls: {}
  socp: {}
  # These two cannot solve basis pursuit, so without noise they get a λ that is nearly zero.
  rbrs: {<<: *improved, given: &nearly_exact {lam: 0.001 * lam_max}}
  cbcs: {given: *nearly_exact}
  oracle: {}
grid:
  problem.block_size: [1]
  problem.L: [1]
  problem.noise: [0.0]
  problem.k: ${range:1,28,1}
  # With 3000, SBL would be cut off in every noisy trial, and ranked 7 dB too low.
  budget.sweeps: [10000]
# One algorithm is ranked once:
# - Without λ, `fista` is `palm`. The other Lasso solvers that are left out without noise would run
#   that same multiplier method round their own steps, and `active_set` needs a λ.
# - With one signal, `ra_ormp` and `music` are `lsmp`, and `tmsbl` is `sbl`.
# - With blocks of one row, `bsbl` is `sbl`.
cases:
  single:
    without: &single
      [fista, sparsa, gpsr, l1ls, coordinate_descent, active_set, oracle, ra_ormp, music, tmsbl, bsbl]
  signs:
    without: *single
    problem.amplitudes: sign
    grid.problem.k: ${range:1,24,1}
  joint:
    without: [fista, sparsa, coordinate_descent, oracle, bsbl]
    grid.problem.L: [4]
    grid.problem.k: ${range:4,47,1}
  block:
    without: [fista, sparsa, coordinate_descent, oracle, ra_ormp, tmsbl]
    grid.problem.block_size: [3]
    grid.problem.k: ${range:1,15,1}
  noisy:
    without: [ra_ormp, music, tmsbl, bsbl]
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
      active_set: *tuned
      block_irls: *tuned
      socp: *tuned
      rbrs: *tuned
      cbcs: *tuned
      focuss: *tuned
      mcp: *tuned
      spgl1: &tuned_fit {search: {<<: *search, option: sigma, scale: y_norm}}
      reweighted_l1: *tuned_fit
      omp_blind: {search: {<<: *search, option: tol, scale: "1"}}
  coherent:
    without: *single
    problem: {generator: correlated_gaussian, correlation: 0.9}
success: {below: 1.0e-2}
labels:
  block_size: Block size
  noise: Noise σ
  signs: Signs ±1
figures:
  ranking:
    kind: ranking
    top: 8
    note: &problems >-
      The nonzeros are Gaussian, except in signs. Joint has 4 signals, block has groups of 3, noisy
      has k = 8 and σ = 0.04, and in coherent, neighbouring columns correlate by 0.9.
tables:
  ranking: {kind: ranking, top: 3, note: *problems}
  everyone: {kind: ranking, title: The whole leaderboard, note: *problems}
