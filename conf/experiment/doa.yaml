# @package _global_
# Directions of arrival: angle error against the SNR, beside the Cramér–Rao bound
title: Directions of ${problem.k} sources ${problem.separation}° apart, ${problem.m} sensors, ${problem.L} snapshots
note: >-
  Estimates are grid angles, half a degree apart: so they can beat the bound on the grid, and level
  out off it. λ is tuned on ten other instances at each point.
trials: 30
preview: [trials=1, "problem.snr=[0,10]", solver.fista.search.pilots=1]
problem: {generator: doa, m: 10, n: 241, k: 2, L: 20, separation: 4}
solver:
  music: {peaks: true}
  covariance_ml: {given: [noise], tol: 1.0e-3}
  sbl: {given: [noise], tol: 1.0e-3}
  fista:
    label: Group Lasso
    tol: 1.0e-4
    search:
      {option: lam, by: pilot, pilots: 10, scale: lam_max, values: [0.1, 0.3, 0.03, 0.6, 0.8, 0.95], metric: angle_error}
  omp: {}
grid:
  problem.on_grid: [true, false]
  problem.snr: ${range:-5,25,5}
success: {metric: angle_error, below: 1, text: the angles are within 1° in root mean square}
labels:
  snr: SNR (dB)
  on_grid: Sources on the grid
  angle_error: RMS angle error (degrees)
  angle_error_median: Median angle error (degrees)
  angle_bound: Cramér–Rao bound
figures:
  error: {kind: reference, x: snr, y: angle_error, reference: angle_bound, rms: true, panels: on_grid}
  resolution: {kind: rate, x: snr, panels: on_grid}
tables:
  error: {kind: pivot, across: snr, value: angle_error_median}
  resolution: {kind: pivot, across: snr, value: success_rate, percent: true}
