# @package _global_
# Recognition from a set of images of one person: SRK-MMV beside SPG-MMV at equal cost
title: Recognition from sets of ${problem.L} images, at equal cost
paper: sparse_kaczmarz
note: The settings are reconstructed, not published. A trial is one person's set.
trials: 400
problem: {generator: face_sets, train: 5, L: 4}
solver: {srk_mmv: {}, spg_mmv_published: {}, spg_mmv: {note: our variant}}
grid:
  problem.eigenfaces: [20, 40, 60, 80]
  budget.sweeps: [1, 5, 50]
success: {metric: recognised, above: 0.5, text: the true subject has the least class residual}
labels: {success: Recognition rate, success_rate: Recognition rate}
figures:
  recognition:
    kind: rate
    x: eigenfaces
    panels: budget_sweeps
    y_range: [0.85, 1.005]
    note: One sweep does not pay for the published SPG-MMV's first step.
tables:
  recognition: {kind: pivot, across: eigenfaces, value: success_rate, percent: true}
  runtime: {kind: pivot, across: eigenfaces, value: seconds_median}
