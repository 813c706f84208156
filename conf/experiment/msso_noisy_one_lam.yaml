# @package _global_
# Zelinski et al., Figure 5.2: the four convex solvers with one λ between them, as in the paper
title: The convex solvers at one λ, M = ${problem.M}, N = ${problem.N}, P = ${problem.P}
paper: zelinski2010
note: >-
  Every solver has λ = λ_max / 10. SOCP stops at a relative gap of 1e-5, and the others when the
  objective falls by less than 1e-5 or after 500 iterations.
trials: 100
until_decided: 800
problem: {generator: msso, M: 25, N: 30, P: 3}
solver:
  block_irls: &relaxed {given: &lam {lam: 0.1 * lam_max}, tol: 1.0e-5, delta: 1.0e-5, max_iter: 500}
  rbrs: {<<: *relaxed, published: true}
  cbcs: *relaxed
  socp: {given: *lam, tol: 1.0e-5}
grid:
  problem.k: [1, 3, 5, 7, 9]
  problem.snr: ${range:-10,30,5}
success: {metric: recovered, above: 0.999, text: the whole pattern is recovered}
labels: {k: Nonzero rows K, snr: SNR (dB), recovered: Fraction recovered}
figures:
  recovery:
    kind: metric
    x: snr
    y: recovered
    panels: k
    statistic: mean
    log_y: false
    y_range: [0, 1.03]
    note: Curves coincide where the solvers agree.
tables:
  overall: {kind: pooled, over: [k, snr], values: [recovered_mean, iterations_mean]}
