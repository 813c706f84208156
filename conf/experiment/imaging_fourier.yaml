# @package _global_
# Total variation, wavelet ℓ1 and greedy solvers on Fourier samples of a phantom and a photograph
title: A ${problem.size}×${problem.size} image from Fourier samples
note: λ, σ and k are tuned on a pilot.
trials: 10
preview: [trials=1, problem.size=32]
problem: {generator: imaging_fourier, size: 128, image: null}
solver:
  admm: &total_variation
    label: Total variation, ADMM
    given: {analysis: total_variation}
    search: &pilot {option: lam, by: pilot, pilots: 1, scale: noise, values: [0.03, 0.1, 0.3, 1], metric: psnr, goal: max}
  primal_dual: {<<: *total_variation, label: "Total variation, primal-dual"}
  fista:
    label: Wavelet ℓ1, FISTA
    search: {<<: *pilot, values: [0.03, 0.2, 1, 4]}
  spgl1:
    label: Wavelet ℓ1, SPGL1
    search: {<<: *pilot, option: sigma, scale: noise_norm, values: [0.1, 0.4, 0.8, 1.3]}
  niht: &greedy
    given: []
    search: {<<: *pilot, option: k, scale: round(sampling * n / 20), values: [3, 6, 10, 16]}
  iht: *greedy
grid:
  problem.sampling: [0.2]
  budget.sweeps: [60]
cases:
  sampling: {grid: {problem.sampling: [0.1, 0.2, 0.3, 0.4]}}
  cost: {grid: {budget.sweeps: [5, 10, 20, 40, 60]}}
  photograph: {problem.scene: camera, grid: {problem.sampling: [0.1, 0.2, 0.3, 0.4]}}
  coils: {problem.scene: camera, problem.coils: 8}
  large: {problem.size: 256}
success: null
labels: {sampling: Fraction of the Fourier plane sampled, psnr: PSNR (dB), zero_filled_psnr: Zero-filled}
figures:
  sampling: &psnr {kind: reference, x: sampling, y: psnr, reference: zero_filled_psnr, statistic: mean, where: {case: sampling}}
  photograph: {<<: *psnr, where: {case: photograph}}
  cost:
    <<: *psnr
    x: budget_sweeps
    where: {case: cost}
    note: NIHT and IHT spend 16 sweeps on column norms. Products with the differences are not counted.
  pictures: &pictures
    kind: images
    title: A larger image from Fourier samples
    where: {case: large}
    only: [admm, fista, niht]
    pictures: [Image, Error × 10]
    value_range: [0, 1]
    across: true
    note: The lower row is ten times the error.
  coil_pictures: {<<: *pictures, title: An image from the Fourier samples of several coils, where: {case: coils}}
  samples: {<<: *pictures, pictures: [Samples, Zero-filled], across: false, note: ""}
tables:
  psnr: {kind: pivot, across: sampling, value: psnr_median, where: {case: sampling}}
  cases: {kind: pivot, title: Four images from Fourier samples, across: case, value: psnr_median, where: {case: [sampling, large, photograph, coils], sampling: 0.2}}
