# @package _global_
# Uruma et al., Figure 3: floor IRLS beside IRLS, OMP and constraint removal at σ = 100
title: Recovery against sparsity, ${problem.m}×${problem.n}, σ = ${problem.sigma}
paper: uruma2014
trials: 500
problem: {generator: magnitude_floor, m: 100, n: 256, sigma: 100}
solver:
  known_nu: {method: irls_floor, given: [nu], label: "Floor IRLS, known ν"}
  unknown_nu: {method: irls_floor, label: "Floor IRLS, unknown ν", style: {color: orange, marker: "*"}}
  irls_p0: {method: irls, p: 0, label: "IRLS, p = 0", style: {color: indigo, marker: v}}
  irls_p07: {method: irls, p: 0.7, label: "IRLS, p = 0.7", style: {color: blue, marker: <}}
  irls_p08: {method: irls, p: 0.8, label: "IRLS, p = 0.8", style: {color: green, marker: ">"}}
  irls_p1: {method: irls, p: 1, label: "IRLS, p = 1", style: {color: grey, marker: X}}
  # Not stopping at k lets it make up for wrong choices: it runs until y is fitted.
  omp: {given: []}
  constraint_removal: {}
grid:
  problem.k: ${range:20,50,5}
success: {below: 1.0e-3}
labels: {success: Recovery rate, success_rate: Recovery rate}
figures:
  recovery: {kind: rate, x: k}
tables:
  recovery: {kind: pivot, across: k, value: success_rate}
  runtime: {kind: pivot, across: k, value: seconds_median}
