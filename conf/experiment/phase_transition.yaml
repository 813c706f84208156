# @package _global_
# Where any solver stops recovering, over (m/n, k/m), beside the Donoho–Tanner curve
title: Phase transitions, n = ${problem.n}
trials: 40
refine: {along: rho, first: 3}
problem: {generator: undersampled, n: 200}
solver: {basis_pursuit: {}, amp: {}, omp: {}}
grid:
  problem.delta: ${range:0.1,0.9,0.1}
  problem.rho: ${range:0.05,0.95,0.05}
success: {below: 1.0e-3}
labels: {delta: Undersampling m/n, rho: Sparsity k/m, success: Recovery rate}
figures:
  transition: {kind: phase}
  overlay: {kind: phase, overlay: true}
tables:
  transition: {kind: phase}
