# @package _global_
# Recognition of real faces with corrupted pixels, beside Yang et al.'s Tables 1 and 2
title: Robust recognition of real faces
paper: yang2010
note: >-
  A trial is one test image. All solve basis pursuit on [A, I]. FISTA and DALM have the constants of
  the authors' programs for faces, in which DALM stops after 500 iterations. By default the others
  stop at a relative residual and duality gap of 0.01. Each solve pays for its own factorisation.
trials: 100
problem: {generator: faces, train: 7}
solver:
  l1ls: &pursuit {tol: 1.0e-2, max_iter: 100000}  # the budget is the only limit
  homotopy: *pursuit
  sparsa: *pursuit
  fista: {note: as published, published: true, tol: 1.0e-5, max_iter: 10000}
  palm: *pursuit
  dalm: {note: as published, published: true, tol: 1.0e-5, max_iter: 500}
budget: {sweeps: 3000}
grid:
  problem.corruption: [0.0, 0.2, 0.4, 0.6, 0.8]
success: {metric: recognised, above: 0.5, text: the true subject has the least class residual}
labels:
  corruption: Corruption
  success: Recognition rate
  success_rate: Recognition rate
  trials_budget: Trials stopped by the budget
figures:
  recognition: {kind: rate, x: corruption}
  runtime: {kind: metric, x: corruption, y: seconds}
  pictures:
    kind: images
    where: {corruption: [0.4]}
    only: [homotopy, fista, dalm]
    original: Truth
    value_range: [0, 255]
tables:
  recognition: {kind: pivot, across: corruption, value: success_rate, percent: true, published: table1}
  runtime: {kind: pivot, across: corruption, value: seconds_mean, published: table2}
  cost: {kind: pivot, across: corruption, value: sweeps_mean}
  stopped: {kind: pivot, across: corruption, value: trials_budget}
