# @package _global_
# Qin et al., Figure 7 and Table 2: video frames from 60 measurements each
title: Joint sparse video recovery
paper: qin2021
trials: 50
problem: {generator: video, atoms: 50, m: 60, L: 11, k: 10}
solver:
  stogradmp: {label: BMStoGradMP, batch_size: 3, tol: 1.0e-6}
  focuss_regularised: {label: M-FOCUSS}
  focuss: {label: Unregularised M-FOCUSS}
  # Stopped at k atoms, it cannot make up for a wrong choice, and misses the paper's residual.
  omp: {label: M-OMP, given: [], tol: 1.0e-6}
  sp: {label: M-SP, tol: 1.0e-6}
  cosamp: {label: M-CoSaMP, tol: 1.0e-6}
  htp: {label: M-HTP, tol: 1.0e-6}
  split_bregman: {label: SBC, tol: 1.0e-6, ignore_noise: true}
grid:
  problem.measured: [model, frames]
success: null
labels: {error: Coefficient error, frame_error: Frame error, model_error: Model error}
figures:
  dictionary:
    kind: images
    title: The K-SVD dictionary
    where: {measured: model}
    pictures: [Dictionary, Support, Leading atom, Second atom]
    note: The support has a column for each atom and a row for each chosen frame; white marks an atom in use.
  frames:
    kind: images
    title: Original frames, and those recovered from measurements of them
    where: {measured: frames}
    only: [stogradmp]
    pictures: [First frame, Middle frame, Next to last, Last frame]
  errors:
    kind: fields
    title: Where each solver's frames are wrong
    where: {measured: frames}
    metric: frame_error
    pictures: [Error]
    note: Each pixel's root mean square error over the frames, in grey levels.
tables:
  comparison:
    kind: columns
    title: Video recovery from measurements of the joint sparse model
    where: {measured: model}
    values: [residual_median, seconds_median, sweeps_median, error_median, frame_error_median]
    published: table2
  frames:
    kind: columns
    title: Video recovery from measurements of the frames themselves
    where: {measured: frames}
    values: [residual_median, seconds_median, sweeps_median, frame_error_median, model_error_median]
    note: The model error is that of the true coefficients on k atoms.
