# @package _global_
# Spikes under a Ricker wavelet or a blur: how many are found, against their separation
title: Deconvolution of ${problem.k} spikes, pulse width ${problem.width}, SNR ${problem.snr} dB
note: >-
  A spike is found if one of the answer's k highest peaks lies within a sample of it. λ, and MCP's γ,
  are tuned on five other instances at each point.
trials: 40
preview: [trials=1, "problem.separation=[4,12]", solver.homotopy.search.pilots=1, solver.mcp.search.pilots=1]
problem: {generator: deconvolution, n: 96, k: 5, width: 3, snr: 30}
solver:
  homotopy:
    label: Lasso
    search: &pilot
      option: lam
      by: pilot
      pilots: 5
      # Pilots often tie, and the first value wins a tie: so from the middle outwards.
      values: [0.01, 0.003, 0.03, 0.001, 0.1, 3.0e-4, 1.0e-4, 3.0e-5]
      scale: lam_max
      metric: spikes_found
      goal: max
  mcp: {search: [*pilot, {option: gamma, values: [30, 3, 300]}]}
  sbl: {tol: 1.0e-4, note: our variant}
  omp: {}
  sp: {}
grid:
  problem.pulse: [ricker, gaussian]
  problem.separation: [2, 3, 4, 5, 6, 7, 8, 10, 12, 15]
success: {metric: spikes_found, above: 0.999, text: every spike is found}
labels: {separation: Separation (samples), pulse: Pulse, spikes_found: Fraction of spikes found}
figures:
  recovery: {kind: rate, x: separation, panels: pulse}
  found: {kind: metric, x: separation, y: spikes_found, panels: pulse, statistic: mean, log_y: false, y_range: [0, 1.03]}
tables:
  recovery: {kind: pivot, across: separation, value: success_rate, percent: true}
