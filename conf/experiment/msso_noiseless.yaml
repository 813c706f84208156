# @package _global_
# Zelinski et al., Figure 5.1 and Table 5.1: pattern recovery with P system matrices and no noise
title: Pattern recovery without noise, N = ${problem.N}, K = ${problem.k}
paper: zelinski2010
trials: 50
until_decided: 3200
preview: [trials=2, "problem.M=[10,25,40]", "problem.P=[1,3,8]"]
problem: {generator: msso, N: 30, k: 3}
solver:
  mp: {}
  omp: {}
  lsmp: {published: true}
  block_irls: &relaxed
    tol: 1.0e-5
    delta: 1.0e-5
    max_iter: 500
    # The least λ is the likeliest to recover the whole pattern, so it goes first.
    search: &oracle
      option: lam
      values: ${range:1,70}
      scale: 2 / 70
      metric: recovered
      goal: max
      stop_at: 1
      exhaustive: &timed {M: [10, 40], P: [1, 8]}
  rbrs: {<<: *relaxed, published: true}
  cbcs: *relaxed
  socp: {tol: 1.0e-5, search: *oracle}
grid:
  problem.P: ${range:1,8}
  problem.M: ${range:10,40,5}
success: {metric: recovered, above: 0.999, text: the whole pattern is recovered}
note: >-
  The convex solvers get the best of 70 λ in (0, 2]. SOCP stops at a relative gap of 1e-5, and the
  others when the objective falls by less than 1e-5 or after 500 iterations. LSMP and RBRS are the
  published forms.
labels:
  M: Measurements M
  P: Systems P
  recovered: Fraction recovered
  run_seconds: Time of a run (s)
  runs_at_limit: Share of runs at the iteration limit
figures:
  recovery: {kind: metric, x: M, y: recovered, panels: P, statistic: mean, log_y: false, y_range: [0, 1.03]}
tables:
  runtime:
    kind: pivot
    across: M
    value: run_seconds_mean
    where: *timed
    note: The convex solvers' times are means over every λ.
  overall: {kind: pooled, over: [P, M], values: [recovered_mean, success_rate, runs_at_limit_mean]}
