# @package _global_
# Error against the condition number of A, for message passing, Bayesian, ℓ1 and greedy methods
title: Ill-conditioned matrices, ${problem.m}×${problem.n}, k = ${problem.k}, SNR ${problem.snr} dB
note: λ, and MCP's γ, are tuned on three other instances at each point.
trials: 20
preview: [trials=1, "problem.condition=[1,1000]", solver.homotopy.search.pilots=1, solver.mcp.search.pilots=1]
problem: {generator: conditioning, m: 128, n: 256, k: 20, snr: 40}
solver:
  amp: {}
  vamp: {}
  sbl: {tol: 1.0e-4, note: our variant}
  homotopy:
    label: Lasso
    search: &pilot
      {option: lam, by: pilot, pilots: 3, scale: lam_max, values: [1.0e-5, 3.0e-5, 1.0e-4, 3.0e-4, 0.001, 0.003, 0.01]}
  mcp:
    search:
      - {<<: *pilot, values: [3.0e-5, 1.0e-4, 3.0e-4, 0.001, 0.003, 0.01, 0.03]}
      - {option: gamma, values: [3, 30, 300]}
  omp: {}
  htp: {}
  oracle: {}
grid:
  problem.condition: [1, 3, 10, 30, 100, 1000, 10000]
success: {below: 0.1}
labels: {condition: Condition number κ, nmse_db: NMSE (dB)}
figures:
  error: {kind: metric, x: condition, y: nmse_db, log_x: true, log_y: false}
tables:
  error: {kind: pivot, across: condition, value: nmse_db_median}
  runtime: {kind: pivot, across: condition, value: seconds_median}
