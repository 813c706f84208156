# @package _global_
# Recovery of blocks against the correlation of their entries, without noise and with it
title: Correlated blocks, ${problem.m}×${problem.n}, blocks of ${problem.block_size}
note: Every solver is given the blocks. Under noise, λ is tuned on three other instances at each point.
trials: 20
preview: [trials=1, "problem.correlation=[0,0.95]", problem.k=9]
problem: {generator: block_correlated, m: 96, n: 384, block_size: 8}
solver:
  bsbl: {tol: 1.0e-4, note: our variant}
  sbl: {label: Group SBL, tol: 1.0e-4, note: our variant}
  vamp: {label: Group VAMP}
  socp: {label: Group basis pursuit}
  omp: {label: Block OMP}
  coordinate_descent:
    label: Group Lasso
    search: {option: lam, by: pilot, scale: lam_max, values: [0.03, 0.1, 0.01, 0.003, 0.001]}
  oracle: {}
grid:
  problem.k: [7, 9, 11, 12]
  problem.correlation: [0, 0.5, 0.8, 0.9, 0.95, 0.99]
cases:
  noiseless: {without: [coordinate_descent, oracle]}
  noisy: {without: [socp], problem.snr: 15, grid.problem.k: [4, 7]}
success: {below: 1.0e-3}
labels: {correlation: Correlation of neighbours in a block, k: Nonzero blocks}
figures:
  recovery: {kind: rate, x: correlation, panels: k, where: {case: noiseless}}
  error: {kind: metric, x: correlation, y: nmse_db, panels: k, where: {case: noisy}, note: The SNR is 15 dB.}
tables:
  recovery: {kind: pivot, across: correlation, value: success_rate, percent: true, where: {case: noiseless}}
  error: {kind: pivot, across: correlation, value: nmse_db_median, where: {case: noisy}, note: The SNR is 15 dB.}
