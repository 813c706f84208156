# @package _global_
# Massive random access: missed detections against false alarms, with more active users than pilot symbols
title: Detecting ${problem.k} active users of ${problem.n}, from pilots of length ${problem.m} at ${problem.snr} dB
note: >-
  λ is tuned on three other instances at each point. OMP can choose no more users than there are
  pilot symbols, so it must miss some.
trials: 60
preview: [trials=1, "problem.L=[8,32]", solver.fista.search.pilots=1]
problem: {generator: activity_detection, m: 24, n: 200, k: 30, snr: 0}
solver:
  covariance_ml: {given: [noise], tol: 1.0e-3}
  covariance_nnls:
    _target_: sparsebench.solvers._detectors.covariance_nnls
    label: Covariance NNLS
    given: [noise]
    style: {color: green, marker: D}
  sbl: {given: [noise], tol: 1.0e-3}
  vamp: {given: [noise], tol: 1.0e-3, max_iter: 100, note: "${.max_iter} iterations"}
  fista:
    label: Group Lasso
    tol: 1.0e-4
    search: {option: lam, by: pilot, scale: lam_max, values: [0.03, 0.1, 0.01, 0.003], metric: detection_error}
  omp: {}
  matched_filter:
    _target_: sparsebench.solvers._detectors.matched_filter
    label: Matched filter
    style: {color: grey, marker: v}
grid:
  problem.L: [8, 16, 32]
success: {metric: detection_error, below: 1.0e-9, text: the k strongest rows are the active users}
labels:
  L: Antennas
  missed: Missed detections
  false_alarms: False alarms
  detection_error: Fraction missed by the top k rows
figures:
  roc: {kind: roc, panels: L}
  antennas: {kind: metric, x: L, y: detection_error, statistic: mean, log_y: false}
tables:
  error: {kind: pivot, across: L, value: detection_error_mean}
  runtime: {kind: pivot, across: L, value: seconds_median}
