# @package _global_
# Zelinski et al., Figures 5.3 to 5.6 and Table 5.2: MRI pulse design by eight methods
title: MRI pulse design
paper: zelinski2010
trials: 1
until_decided: 8
preview: ["solver.lam=[0.125,0.25]", "solver=[mp,omp,lsmp,block_irls,rbrs_variant,cbcs,fourier]"]
memory: true
problem: {generator: mri, k: 17, max_k: 30, map_noise: 0.001}
solver:
  mp: &greedy {given: {k: max_k}}
  omp: *greedy
  lsmp: {<<: *greedy, published: counted}
  block_irls: {tol: 1.0e-5, delta: 1.0e-5, max_iter: 500}
  rbrs: {note: as published, published: true, delta: 1.0e-5, max_iter: 5000}
  rbrs_variant:
    method: rbrs
    label: RBRS
    note: our variant
    tol: 1.0e-5
    delta: 1.0e-5
    max_iter: 5000
    style: {color: olive, marker: s}
  cbcs: {tol: 1.0e-5, delta: 1.0e-5, max_iter: 10000}
  socp: {tol: 1.0e-5}
  fourier:
    _target_: sparsebench.solvers.block._fourier.fourier
    label: Fourier
    given: {k: max_k, spectrum: spectrum}
    style: {color: sky, marker: p}
grid:
  solver.lam: [0.018, 0.036, 0.054, 0.071, 0.089, 0.107, 0.125, 0.143, 0.161, 0.179, 0.196, 0.214, 0.232, 0.25]
success: null
note: >-
  SOCP stops at a relative gap of 1e-5, and the other convex solvers when the objective falls by
  less than 1e-5. The published LSMP is too slow to run here: its work is counted, but its choices,
  time and memory are those of our faster form. A trial is one draw of the maps' noise.
labels:
  lam: λ
  image_errors: Relative image error
  image_error: Relative image error at K = ${problem.k}
figures:
  coils: {kind: fields, title: "Magnitudes of the coil profiles", answers: false, least_over: lam, pictures: [Coil]}
  target:
    kind: fields
    title: The target, and the candidate locations
    answers: false
    least_over: lam
    pictures: &images [Magnitude, Phase, k-space]
    phases: [Phase]
    note: Phase is in radians, and k-space in grid steps from its origin.
  error:
    kind: entries
    title: Image error against the number of k-space locations
    y: image_errors
    x_label: Locations K
    least_over: lam
    note: MP may repeat a location, and then uses fewer than K.
  objective:
    kind: metric
    title: The objective that each convex solver reaches
    note: Curves coincide where the solvers agree.
    x: lam
    y: objective
  designs:
    kind: fields
    title: Designs with K = ${problem.k} locations
    metric: image_error
    original: Target
    least_over: lam
    pictures: *images
    phases: [Phase]
    note: >-
      Phase is in radians, and k-space in grid steps from its origin. MP may choose a location
      again, and then uses fewer than K.
tables:
  runtime:
    kind: pooled
    over: [lam]
    values: [seconds_mean, work_mean, peak_mib_mean, iterations_mean]
    note: The greedy methods and the Fourier baseline run once, to K = ${problem.max_k}.
