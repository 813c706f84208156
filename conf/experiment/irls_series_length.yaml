# @package _global_
# Uruma et al., Figure 1: recovery by floor IRLS for each length of its series
title: The length of the weight series, ${problem.m}×${problem.n}, known ν
paper: uruma2014
trials: 500
until_decided: 4000
problem: {generator: magnitude_floor, m: 100, n: 256}
solver:
  terms_1: {method: irls_floor, given: [nu], terms: 1, label: 1 term, style: {color: grey, marker: s}}
  terms_2: {method: irls_floor, given: [nu], terms: 2, label: 2 terms, style: {color: olive, marker: v}}
  terms_4: {method: irls_floor, given: [nu], terms: 4, label: 4 terms, style: {color: forest, marker: ^}}
  terms_8: {method: irls_floor, given: [nu], terms: 8, label: 8 terms, style: {color: indigo, marker: D}}
  terms_16: {method: irls_floor, given: [nu], terms: 16, label: 16 terms}
  terms_32: {method: irls_floor, given: [nu], terms: 32, label: 32 terms, style: {color: sky, marker: X}}
grid:
  problem.k: ${range:20,50,5}
success: {below: 1.0e-3}
labels: {success: Recovery rate, success_rate: Recovery rate}
figures:
  recovery: {kind: rate, x: k}
tables:
  recovery: {kind: pivot, across: k, value: success_rate}
  iterations: {kind: pivot, across: k, value: iterations_median}
