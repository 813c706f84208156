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
    search: &pilot {option: lam, by: pilot, pilots: 1, scale: noise, values: [0, 0.1, 0.3, 1, 3, 10], metric: psnr, goal: max}
  primal_dual: {<<: *total_variation, label: "Total variation, primal-dual"}
  fista:
    label: Wavelet ℓ1, FISTA
    search: {<<: *pilot, values: [0, 0.3, 1, 4, 16, 64]}
  spgl1:
    label: Wavelet ℓ1, SPGL1
    search: {<<: *pilot, option: sigma, scale: noise_norm, values: [0, 0.7, 1.5, 4, 12]}
  niht: &greedy
    label: Wavelets, NIHT
    given: []
    search: {<<: *pilot, option: k, scale: round(sampling * n // 40), values: [3, 6, 12, 20, 40]}
  # The default scales the columns to unit norm, which amplifies the rarely sampled fine details.
  iht: {<<: *greedy, label: "Wavelets, IHT", published: true}
grid:
  problem.sampling: [0.2]
  budget.sweeps: [60]
cases:
  sampling: {grid: {problem.sampling: [0.1, 0.2, 0.3, 0.4]}}
  cost: {without: [niht], grid: {budget.sweeps: [5, 10, 20, 40, 60]}}
  photograph: {problem.scene: camera, grid: {problem.sampling: [0.1, 0.2, 0.3, 0.4]}}
  coils:
    problem.scene: camera
    problem.coils: 8
    solver.niht.search.values: [6, 12, 24, 48, 96]
    solver.iht.search.scale: n // 20
    solver.iht.search.values: [2, 4, 8, 12, 20]
success: null
labels: {sampling: Fraction of the Fourier plane sampled, psnr: PSNR (dB), zero_filled_psnr: Zero-filled}
figures:
  sampling: &psnr
    kind: reference
    x: sampling
    y: psnr
    reference: zero_filled_psnr
    statistic: mean
    where: {case: sampling}
    note: SPGL1 hides FISTA where they reach the same image.
  photograph: {<<: *psnr, title: "A ${problem.size}×${problem.size} photograph from Fourier samples", where: {case: photograph}}
  cost:
    <<: *psnr
    x: budget_sweeps
    where: {case: cost}
    note: Products with the differences are not counted. NIHT is left out, since it spends 16 sweeps on column norms.
  pictures: &pictures
    kind: images
    where: {case: sampling, sampling: 0.2}
    only: [admm, spgl1, iht]
    pictures: [Image, Error × 10]
    value_range: [0, 1]
    across: true
  coil_pictures: {<<: *pictures, title: An image from the Fourier samples of eight coils, where: {case: coils}}
  samples: {<<: *pictures, pictures: [Samples, Zero-filled], across: false}
tables:
  psnr: {kind: pivot, across: sampling, value: psnr_median, where: {case: sampling}}
  cases: {kind: pivot, title: "A phantom, a photograph, and eight coils", across: case, value: psnr_median, where: {case: [sampling, photograph, coils], sampling: 0.2}}
