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
  - >-
    At its iteration limit StoGradMP returns its best iterate, and neither method returns a worse fit
    than X = 0. The curves show the iterates themselves.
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
  - >-
    On video, M-OMP runs until it meets the tolerance. Stopped at k = 10 atoms, it keeps a wrong
    one, since A's coherence is 0.99, and leaves a residual of 4e-3. Run on, it takes over 40 of the
    50 atoms and leaves 1e-15, as in Table 2. A has full column rank, so that residual says nothing
    of sparsity. The paper does not say which it does, but its M-OMP takes six times as long as its
    M-CoSaMP.
  - >-
    All video trials share one clip, as the paper's do. Its claims are judged for this clip alone.
  - >-
    Figure 7's error of 0.087 is not checked, because a single atom meets it on our clip.
  - >-
    Claims about time are judged on counted work. A joint and a concatenated step do nearly the same
    arithmetic, and the joint one is faster mainly by multiplying matrices, which only seconds show.
    Where the count would follow from a formula, because every run reaches its iteration limit or
    because only L changes, the claim is judged on seconds.
  - >-
    That noise hardly changes StoIHT's time is not checked. With noise every run reaches the limit of
    1000 iterations, so the check could not fail.
  - >-
    stochastic_bounds uses nearly orthogonal batches and the best step. On the paper's own 100×200
    problems a batch has fewer than 3k rows, and so every bound is vacuous. Where a bound is below 1,
    the errors lie so far under it that a check could not fail. So the figure shows the bounds, and
    the claim checks what the paper concludes from them.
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
# The departures that bear on a claim, for its `rests_on`.
caveats:
  - &step
    all: StoIHT steps by 2, because with the printed 1/b it does not converge within the limit.
  - &k
    all: The paper does not give k, and our k = 10 decides which runs converge within 30 iterations.
  - &compiled
    all: These are times of our compiled loops, where the paper's are of MATLAB.
  - &clip
    all: >-
      The clip is not the paper's candle. Its dictionary has a coherence of 0.99, which decides
      whether a greedy method finds the support, and how soon it stops.
claims:
  - text: With batches of 10, joint StoIHT finishes sooner than concatenated StoIHT.
    source: Figure 1
    id: joint_stoiht
    experiment: stoiht_sparsity
    metric: work
    of: stoiht
    is: below
    than: [stoiht_concatenated]
    scale: ratio
    where: {batch_size: [10]}
    each: [k]
    rests_on: *step
  - text: With batches of 10, joint StoIHT takes less time than concatenated StoIHT, for either L.
    source: Figure 2
    id: joint_stoiht
    experiment: stoiht_signals
    metric: work
    of: stoiht
    is: below
    than: [stoiht_concatenated]
    scale: ratio
    # With batches of 1, neither form converges.
    where: {batch_size: [10]}
    each: [L]
    rests_on: *step
  - text: Joint StoIHT needs more iterations to reach its tolerance when k is larger.
    source: Figure 1
    experiment: stoiht_sparsity
    metric: iterations
    of: {solver: stoiht, k: 20}
    is: above
    than: [{k: 10}]
    scale: ratio
    where: {batch_size: [10]}
    rests_on: *step
  - text: The sparsity changes the time of an iteration of joint StoIHT by less than 20%.
    source: Figure 1
    experiment: stoiht_sparsity
    metric: seconds
    of: {solver: stoiht, k: 20}
    is: near
    than: [{k: 10}]
    margin: 1.2
    # With batches of 1, every run takes all 1000 iterations.
    where: {batch_size: [1]}
    scale: ratio
    rests_on: *compiled
  - text: Batches make joint StoIHT more accurate.
    source: Figure 2
    experiment: stoiht_signals
    metric: error
    of: {solver: stoiht, batch_size: 10}
    is: below
    than: [{batch_size: 1}]
    scale: ratio
    each: [L]
    rests_on: *step
  - text: Batches make joint StoIHT faster.
    source: Figure 2
    experiment: stoiht_signals
    metric: work
    of: {solver: stoiht, batch_size: 10}
    is: below
    than: [{batch_size: 1}]
    scale: ratio
    each: [L]
    rests_on: *step
  - text: Joint StoIHT's time is nearly linear in L, so twice the signals take over 1.5 times as long.
    source: Figure 2
    id: linear
    experiment: stoiht_signals
    metric: seconds
    of: {solver: stoiht, L: 80}
    is: above
    than: [{L: 40}]
    scale: ratio
    margin: 1.5
    each: [batch_size]
    rests_on: *compiled
  - text: Joint StoIHT's time is nearly linear in L, and twice the signals take at most 2.5 times as long.
    source: Figure 2
    id: linear
    experiment: stoiht_signals
    metric: seconds
    of: {solver: stoiht, L: 80}
    is: at_most
    than: [{L: 40}]
    scale: ratio
    margin: 2.5
    each: [batch_size]
    rests_on: *compiled
  - &noise
    text: With batches of 10, joint StoIHT withstands noise better than concatenated StoIHT.
    source: Figure 3 and section 8
    id: noise
    experiment: stochastic_robustness
    metric: error
    of: stoiht
    is: below
    than: [stoiht_concatenated]
    scale: ratio
    where: {batch_size: 10, step: 2}
    guessed: step
    each: [noise]
  - <<: *noise
    text: With batches of 1, joint StoIHT withstands noise better than concatenated StoIHT.
    where: {batch_size: 1, step: 2}
    note: Neither form converges within the paper's 1000 iterations.
  - <<: *noise
    text: BMStoGradMP withstands noise better than BMStoIHT.
    source: Section 7.1
    id: stogradmp_over_stoiht
    of: stogradmp
    than: [stoiht]
  - text: Joint StoGradMP withstands noise better than concatenated StoGradMP.
    source: Figure 6 and section 8
    id: noise
    experiment: stogradmp_noise
    metric: error
    of: stogradmp
    is: below
    than: [stogradmp_concatenated]
    scale: ratio
    each: [batch_size, noise]
    rests_on: *k
  - text: Over the same 30 iterations, joint StoGradMP takes under half the time of the concatenated form.
    source: Figure 4
    experiment: stogradmp_sparsity
    metric: seconds
    of: stogradmp
    is: below
    than: [stogradmp_concatenated]
    scale: ratio
    margin: 2
    each: [batch_size, k]
    rests_on: *compiled
  - text: Joint StoGradMP takes less time than concatenated StoGradMP, for either number of signals.
    source: Figure 5
    experiment: stogradmp_signals
    metric: work
    of: stogradmp
    is: below
    than: [stogradmp_concatenated]
    scale: ratio
    each: [batch_size, L]
  - text: Joint StoGradMP takes significantly longer at k = 90 than at 70, which we read as by 20%.
    source: Figure 4
    experiment: stogradmp_sparsity
    metric: seconds
    of: {solver: stogradmp, k: 90}
    is: above
    than: [{k: 70}]
    scale: ratio
    each: [batch_size]
    margin: 1.2
    rests_on:
      all: The paper blames MATLAB's pinv, and we solve the least squares by a cheaper factorisation.
  - &accurate
    text: Without batches, joint StoGradMP is also the more accurate, for either number of signals.
    source: Figure 5
    id: accurate
    experiment: stogradmp_signals
    metric: error
    of: stogradmp
    is: below
    than: [stogradmp_concatenated]
    scale: ratio
    where: {batch_size: [1]}
    each: [L]
    rests_on: *k
  - <<: *accurate
    text: With batches of 10, joint StoGradMP is no less accurate, for either number of signals.
    is: at_most
    where: {batch_size: [10]}
  - text: Joint StoGradMP's speed-up over the concatenated form changes by under 20% with L.
    # The paper's sentence stands beside Figure 5, but names StoIHT.
    own: true
    experiment: stogradmp_signals
    metric: work
    of: {solver: stogradmp, L: 80}
    is: near
    than: [{L: 20}]
    relative_to: stogradmp_concatenated
    margin: 1.2
    each: [batch_size]
    scale: ratio
  - text: Joint StoIHT's speed-up over the concatenated form changes by under 20% with L.
    source: Figure 2 and section 7.1
    experiment: stoiht_signals
    metric: work
    of: {solver: stoiht, L: 80}
    is: near
    than: [{L: 40}]
    relative_to: stoiht_concatenated
    margin: 1.2
    where: {batch_size: [10]}
    scale: ratio
    rests_on: *step
  - text: BMStoGradMP is the fastest of the table's solvers.
    source: Table 1
    experiment: mmv_comparison
    metric: work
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
    rests_on:
      focuss_regularised: &focuss M-FOCUSS's λ is not given, and our guess sets its error.
  - text: BMStoGradMP is the fastest of the table's solvers, on this clip.
    source: Table 2
    experiment: mmv_video
    metric: work
    of: stogradmp
    is: below
    than: [focuss_regularised, omp, sp, cosamp, htp, split_bregman]
    scale: ratio
    where: {measured: [model]}
    ignore_clusters: true
    rests_on: *clip
  - text: BMStoGradMP leaves a smaller residual on this clip than M-FOCUSS, M-HTP and SBC.
    source: Table 2
    experiment: mmv_video
    metric: residual
    of: stogradmp
    is: below
    than: [focuss_regularised, htp, split_bregman]
    scale: ratio
    where: {measured: [model]}
    ignore_clusters: true
    rests_on: {<<: *clip, focuss_regularised: *focuss}
  - &rounding
    text: M-OMP fits this clip's measurements to rounding.
    source: Table 2
    id: rounding
    experiment: mmv_video
    metric: residual
    of: omp
    is: below
    than: 1.0e-12
    where: {measured: [model]}
    scale: ratio
    ignore_clusters: true
    rests_on:
      omp: We let M-OMP run past k atoms, and with enough atoms any method fits these measurements.
  - {<<: *rounding, text: M-SP fits this clip's measurements to rounding., of: sp, rests_on: *clip}
  - {<<: *rounding, text: M-CoSaMP fits this clip's measurements to rounding., of: cosamp, rests_on: *clip}
  - &faster
    text: Joint StoIHT converges faster than the concatenated form, as its smaller κ suggests.
    source: Theorems 5.3 and 5.5, and section 8
    id: theorems
    experiment: stochastic_bounds
    metric: error
    of: stoiht
    is: below
    than: [stoiht_concatenated]
    scale: ratio
    where: {distortion: 0.5}
  - <<: *faster
    text: Joint StoGradMP converges faster than the concatenated form, as its smaller κ suggests.
    source: Theorems 5.6 and 5.9, and section 8
    of: stogradmp
    than: [stogradmp_concatenated]
