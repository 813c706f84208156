title: Stochastic greedy algorithms for multiple measurement vectors
citations:
  - >-
    Qin, Li, Needell, Ma, Grotheer, Huang and Durgin, "Stochastic greedy algorithms for multiple
    measurement vectors", Inverse Problems and Imaging, 2021.
departures:
  - >-
    StoIHT steps by 2·A_τᵀ(Y_τ − A_τX) on unit columns. Equation 35 with γ = 1 gives 1/b for the 2,
    which is too short to reach the paper's errors; solver.step=printed selects it.
  - >-
    The paper stops at the first small change in X, which an uninformative or repeated batch can
    cause. Ours stop when every batch has given one, and StoGradMP also on a small residual.
  - >-
    The concatenated methods advance all columns in turn, each with its own draws and stopping, so
    that an iterate is the paper's "t inner iterations of every column". They run the same compiled
    code as the joint ones, and StoGradMP starts each column from an empty support.
  - >-
    StoGradMP's least squares takes the solution of least norm when the merged support exceeds m,
    and the batch probabilities sum to 1.
  - Figures 5 and 6 give no k. We use the 10 of Table 1.
  - Curves are medians over all iterations, not means over those that every trial reached.
  - >-
    M-FOCUSS's parameters are not given. We use p = 0.8 and lam = lam_max / 1000, and show the
    unregularised form beside it.
  - SBC is reconstructed from the general split Bregman scheme.
  - >-
    The candle clip has no licence, so OpenCV's tree clip is a stand-in. Its 11 frames are evenly
    spaced, not chosen for a small joint support, and K-SVD codes a frame with 3 atoms. It starts
    from frames and replaces near-copies among its atoms. Table 2's errors depend strongly on the
    dictionary's coherence.
  - >-
    The text measures the frames themselves, but 10 atoms could not fit those to Table 2's
    residuals of 1e-15. So that table measures their 10-atom model, and a second one the frames.
    The tolerance of 1e-6 is relative, and we report the error of the frames beside the residual.
  - mmv_rank is our addition.
published:
  table1:
    note: Table 1 of the paper, timed in MATLAB.
    values:
      stoiht: {error_median: 5.64e-7, seconds_median: 0.0184}
      stogradmp: {error_median: 1.05e-15, seconds_median: 0.0023}
      focuss_regularised: {error_median: 3.80e-3, seconds_median: 0.0190}
      omp: {error_median: 7.45e-16, seconds_median: 0.0492}
      sp: {error_median: 6.17e-16, seconds_median: 0.0217}
      cosamp: {error_median: 8.22e-16, seconds_median: 0.0218}
      htp: {error_median: 5.33e-16, seconds_median: 0.0912}
  table2:
    note: Table 2 of the paper, on its candle clip and timed in MATLAB.
    values:
      stogradmp: {residual_median: 3.09e-15, seconds_median: 2.56e-4}
      focuss_regularised: {residual_median: 3.21e-3, seconds_median: 0.2452}
      omp: {residual_median: 2.51e-16, seconds_median: 0.0743}
      sp: {residual_median: 2.06e-16, seconds_median: 0.1297}
      cosamp: {residual_median: 4.07e-16, seconds_median: 0.0115}
      htp: {residual_median: 5.72e-2, seconds_median: 0.0134}
      split_bregman: {residual_median: 1.19e-8, seconds_median: 6.28e-4}
claims:
  - text: With batches of 10, joint StoIHT finishes sooner than concatenated StoIHT.
    source: Figure 1
    experiment: stoiht_sparsity
    metric: seconds
    of: stoiht
    is: below
    than: [stoiht_concatenated]
    scale: ratio
    where: {batch_size: [10]}
    each: [k]
  - text: Joint StoIHT needs more iterations to reach its tolerance when k is larger.
    source: Figure 1
    experiment: stoiht_sparsity
    metric: iterations
    of: {solver: stoiht, k: 20}
    is: above
    than: [{k: 10}]
    scale: ratio
    where: {batch_size: [10]}
  - text: Joint StoIHT takes less time than concatenated StoIHT, for either number of signals.
    source: Figure 2
    experiment: stoiht_signals
    metric: seconds
    of: stoiht
    is: below
    than: [stoiht_concatenated]
    scale: ratio
    each: [batch_size, L]
  - text: Batches make joint StoIHT more accurate.
    source: Figure 2
    experiment: stoiht_signals
    metric: error
    of: {solver: stoiht, batch_size: 10}
    is: below
    than: [{batch_size: 1}]
    scale: ratio
    each: [L]
  - text: Batches make joint StoIHT faster.
    source: Figure 2
    experiment: stoiht_signals
    metric: seconds
    of: {solver: stoiht, batch_size: 10}
    is: below
    than: [{batch_size: 1}]
    scale: ratio
    each: [L]
  - text: Joint StoIHT's time is nearly linear in L, so twice the signals take over 1.5 times as long.
    source: Figure 2
    experiment: stoiht_signals
    metric: seconds
    of: {solver: stoiht, L: 80}
    is: above
    than: [{L: 40}]
    scale: ratio
    margin: 1.5
    each: [batch_size]
  - text: The noise level changes joint StoIHT's time by less than 20%.
    source: Figure 3
    experiment: stoiht_noise
    metric: seconds
    of: {solver: stoiht, noise: 0.08}
    is: near
    than: [{noise: 0.04}]
    scale: ratio
    margin: 1.2
    each: [batch_size]
  - text: Joint StoIHT withstands noise better than concatenated StoIHT.
    source: Figure 3 and section 8
    experiment: stoiht_noise
    metric: error
    of: stoiht
    is: below
    than: [stoiht_concatenated]
    scale: ratio
    each: [batch_size, noise]
  - text: Joint StoGradMP takes under half the time of concatenated StoGradMP.
    source: Figure 4
    experiment: stogradmp_sparsity
    metric: seconds
    of: stogradmp
    is: below
    than: [stogradmp_concatenated]
    scale: ratio
    margin: 2
    each: [batch_size, k]
  - text: Joint StoGradMP takes longer at k = 90 than at k = 70.
    source: Figure 4
    experiment: stogradmp_sparsity
    metric: seconds
    of: {solver: stogradmp, k: 90}
    is: above
    than: [{k: 70}]
    scale: ratio
    each: [batch_size]
  - text: Joint StoGradMP takes less time than concatenated StoGradMP, for either number of signals.
    source: Figure 5
    experiment: stogradmp_signals
    metric: seconds
    of: stogradmp
    is: below
    than: [stogradmp_concatenated]
    scale: ratio
    each: [batch_size, L]
  - text: Joint StoGradMP is also the more accurate, for either number of signals.
    source: Figure 5
    experiment: stogradmp_signals
    metric: error
    of: stogradmp
    is: below
    than: [stogradmp_concatenated]
    scale: ratio
    each: [batch_size, L]
  - text: Joint StoGradMP withstands noise better than concatenated StoGradMP.
    source: Figure 6 and section 8
    experiment: stogradmp_noise
    metric: error
    of: stogradmp
    is: below
    than: [stogradmp_concatenated]
    scale: ratio
    each: [batch_size, noise]
  - text: BMStoGradMP is the fastest of the table's solvers.
    source: Table 1
    experiment: mmv_comparison
    metric: seconds
    of: stogradmp
    is: below
    than: [stoiht, focuss_regularised, omp, sp, cosamp, htp]
    scale: ratio
  - text: BMStoGradMP's error is at most ten times that of M-OMP, M-SP, M-CoSaMP and M-HTP.
    source: Table 1
    experiment: mmv_comparison
    metric: error
    of: stogradmp
    is: at_most
    than: [omp, sp, cosamp, htp]
    scale: ratio
    margin: 10
  - text: BMStoGradMP is more accurate than BMStoIHT and M-FOCUSS.
    source: Table 1
    experiment: mmv_comparison
    metric: error
    of: stogradmp
    is: below
    than: [stoiht, focuss_regularised]
    scale: ratio
  - text: The frames are nearly joint sparse in the learned dictionary, to the paper's error of 0.087.
    source: Figure 7
    experiment: mmv_video
    metric: model_error
    of: stogradmp
    is: at_most
    than: 0.087
    scale: ratio
    where: {measured: [model]}
  - text: BMStoGradMP is the fastest of the table's solvers on video.
    source: Table 2
    experiment: mmv_video
    metric: seconds
    of: stogradmp
    is: below
    than: [focuss_regularised, omp, sp, cosamp, htp, split_bregman]
    scale: ratio
    where: {measured: [model]}
  - text: BMStoGradMP leaves a smaller residual on video than M-FOCUSS, M-HTP and SBC.
    source: Table 2
    experiment: mmv_video
    metric: residual
    of: stogradmp
    is: below
    than: [focuss_regularised, htp, split_bregman]
    scale: ratio
    where: {measured: [model]}
