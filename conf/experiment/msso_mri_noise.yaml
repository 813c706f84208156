# @package _global_
# Zelinski et al., Figure 5.5, over draws of the noise on the coil maps and at three levels of it
title: MRI pulse design against the noise on the coil maps
paper: zelinski2010
note: >-
  A trial is one draw of the noise, whose level is a fraction of the maps' root mean square. At 0.001
  the maps are conditioned like measured maps. The convex solvers reach nearly the same objective, as
  msso_mri shows, so our fast form of RBRS stands for them all. Their designs' errors can still differ
  by about 0.01.
trials: 8
until_decided: 32
preview: [trials=2, "solver.lam=[0.018,0.125]"]
problem: {generator: mri, k: 17, max_k: 30}
solver:
  mp: &greedy {given: {k: max_k}}
  omp: *greedy
  lsmp: *greedy
  relaxation: {method: rbrs, label: Convex relaxation, tol: 1.0e-5, delta: 1.0e-5, max_iter: 5000}
  fourier:
    _target_: sparsebench.solvers.block._fourier.fourier
    label: Fourier
    given: {k: max_k, spectrum: spectrum}
    style: {color: sky, marker: p}
grid:
  problem.map_noise: [0.0001, 0.001, 0.01]
  solver.lam: [0.018, 0.036, 0.054, 0.071, 0.089, 0.107, 0.125, 0.143, 0.161, 0.179, 0.196, 0.214, 0.232, 0.25]
success: null
labels:
  lam: λ
  map_noise: Map noise
  image_errors: Relative image error
  image_error: Relative image error at K = ${problem.k}
figures:
  error: {kind: entries, y: image_errors, x_label: Locations K, least_over: lam, panels: map_noise}
tables:
  error: {kind: pivot, across: map_noise, value: image_error_mean, where: {lam: 0.018}}
