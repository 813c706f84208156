# @package _global_
# Recovery against sparsity for every MMV solver, as the rank of X rises from 1 to full
title: Recovery and the rank of X, ${problem.m}×${problem.n}, L = ${problem.L}
paper: qin2021
note: A is ${problem.m}×${problem.n}. X has L = ${problem.L} columns and rank min(r, k).
trials: 50
problem: {generator: gaussian, m: 16, n: 48, L: 16, columns: unit}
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
  srk_mmv: {}
  kaczmarz: {}
  bregman_kaczmarz: {}
  sbl: {}
  covariance_ml: {}
  vamp: {}
  mcp: {}
  reweighted_l1: {}
  focuss: {}
  block_irls: {}
  spg_mmv: {}
  split_bregman: {}
  dalm: {}
  palm: {}
  fista: {}
  sparsa: {}
  coordinate_descent: {}
budget: {sweeps: 500}
grid:
  problem.rank: [1, 2, 4, 16]
  problem.k: ${range:1,15,2}
success: {below: 1.0e-2}
labels: {rank: Rank r, k: Nonzero rows k, success: Recovery rate, success_rate: Recovery rate}
figures:
  pursuits:
    kind: rate
    title: Recovery and the rank of X, by greedy pursuits
    note: MUSIC hides RA-ORMP where their rates are equal.
    x: k
    panels: rank
    only: [mp, omp, lsmp, ra_ormp, music, sp, cosamp]
  thresholding:
    kind: rate
    title: Recovery and the rank of X, by thresholding and stochastic methods
    x: k
    panels: rank
    only: [iht, niht, htp, stoiht, stogradmp]
  reweighting:
    kind: rate
    title: Recovery and the rank of X, by Bayesian methods and reweighting
    x: k
    panels: rank
    only: [sbl, covariance_ml, vamp, mcp, reweighted_l1, focuss, block_irls]
  convex:
    kind: rate
    title: Recovery and the rank of X, by convex minimisation
    note: All solve basis pursuit, so their curves differ only where the budget ends a solve early.
    x: k
    panels: rank
    only: [spg_mmv, split_bregman, dalm, palm, fista, sparsa, coordinate_descent]
  row_action:
    kind: rate
    title: Recovery and the rank of X, by row-action methods
    x: k
    panels: rank
    only: [srk_mmv, kaczmarz, bregman_kaczmarz]
tables:
  recovery: {kind: pivot, across: k, value: success_rate}
