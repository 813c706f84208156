# @package _global_
# Zelinski et al., Figure 5.2 and the mean runtimes: pattern recovery against the SNR
title: Pattern recovery with noise, M = ${problem.M}, N = ${problem.N}, P = ${problem.P}
paper: zelinski2010
trials: 100
until_decided: 3200
problem: {generator: msso, M: 25, N: 30, P: 3}
solver:
  mp: {}
  omp: {}
  lsmp: {published: counted}
  block_irls: &relaxed
    tol: 1.0e-5
    delta: 1.0e-5
    max_iter: 500
    # Three pilots often tie, and the first value wins a tie: so from the middle outwards.
    search: &pilot
      option: lam
      by: pilot
      values: [0.1, 0.2, 0.05, 0.3, 0.02, 0.45, 0.01, 0.6]
      scale: lam_max
      metric: recovered
      goal: max
  rbrs: {<<: *relaxed, published: true}
  cbcs: *relaxed
  socp: {tol: 1.0e-5, search: *pilot}
grid:
  problem.k: [1, 3, 5, 7, 9]
  problem.snr: ${range:-10,30,5}
success: {metric: recovered, above: 0.999, text: the whole pattern is recovered}
note: >-
  The convex solvers' λ is tuned on three other instances at each point. SOCP stops at a relative
  gap of 1e-5, and the others when the objective falls by less than 1e-5 or after 500 iterations.
  RBRS is the published form. LSMP has the published form's choices and work, but the time of our
  faster form.
labels: {k: Nonzero rows K, snr: SNR (dB), recovered: Fraction recovered}
figures:
  recovery: {kind: metric, x: snr, y: recovered, panels: k, statistic: mean, log_y: false, y_range: [0, 1.03]}
tables:
  runtime:
    kind: pooled
    over: [k, snr]
    values: [seconds_mean, work_mean, iterations_mean, recovered_mean]
    published: noisy_runtime
