# @package _global_
# Uruma et al., section 3: recovery by IRLS at each of the 21 exponents that the paper tried
title: The exponent of IRLS, ${problem.m}×${problem.n}, k = ${problem.k}
paper: uruma2014
note: The paper does not show this search, or give its k or its number of trials.
trials: 200
until_decided: 3200
problem: {generator: magnitude_floor, m: 100, n: 256, k: 35}
solver: {irls: {}}
grid:
  problem.sigma: [1, 100]
  solver.p: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 1]
success: {below: 1.0e-3}
labels: {p: Exponent p, sigma: Standard deviation σ, success: Recovery rate, success_rate: Recovery rate}
figures:
  recovery: {kind: rate, x: p, panels: sigma}
tables:
  recovery: {kind: pivot, across: sigma, value: success_rate}
