title: Fast ℓ1 minimisation and robust face recognition
citations:
  - >-
    Yang, Sastry, Ganesh and Ma, "Fast ℓ1-minimization algorithms and an application in robust face
    recognition: a review", IEEE International Conference on Image Processing, 2010.
departures:
  - >-
    Section 3 omits the amplitudes, the trial count and λ. We use Gaussian columns of unit norm,
    nonzeros uniform on ±10, 20 trials, and λ = σ·√(2 ln n). We read N(0, 0.01) as a variance, so
    σ = 0.1. GPSR and coordinate descent are our additions.
  - >-
    The paper gives no stopping rules. FISTA, DALM, GPSR and PDIPA stop as the authors' programs do,
    at their default tolerances. The others stop at a relative duality gap. So the solvers end at
    different accuracies, which the tables give beside their costs. The programs go with the authors'
    journal paper of 2013, so a default there is weak evidence of what this paper ran.
  - >-
    The noiseless comparison appears only in the paper's conclusion, with no settings. We use
    800×2000 and k = 200, which is one case of what it claims for noise-free data in general.
  - >-
    Multi-PIE is licensed. The ORL faces (40 subjects) and a synthetic bouquet of the paper's 249
    subjects are stand-ins, so the published rates and times are context and not targets. The
    bouquet is easier than real faces: its test images lie exactly in their subject's span.
  - >-
    The face protocol is not in the paper. We use 40×30 pixels, 7 training images a subject and
    columns of unit norm; replace random test pixels by uniform values in 0…255; and choose the
    class with the least ‖b − e − A_c·x_c‖.
  - >-
    On faces, FISTA and DALM have the constants of the authors' programs for faces, and take the same
    steps. Homotopy, L1LS and SpaRSA solve equation 17 to a relative residual of 0.01, the last two
    inside the method of multipliers. At their defaults, the authors' Homotopy and SpaRSA for faces
    stop far from that solution, and so cannot have made Table 1.
  - >-
    Tables 1 and 2 do not say whether their ALM is the primal or the dual method. We run both, and
    check the claims on the dual one, which section 3 names. The dual one runs a fixed 500 iterations
    on faces, so the claim that ALM's time does not grow is checked on the primal one.
  - >-
    DALM's factorisation could be shared between test images. Here each solve computes it and is
    charged for it, in time and in cost.
  - >-
    The library's FISTA, DALM, GPSR and PDIPA improve on the published forms, and these experiments
    run the published ones. solver.published=false selects ours, whose tol is a duality gap.
  - >-
    Claims about speed are judged on counted work. That charges a factorisation by its multiplies,
    though it runs faster for each than a product with a vector does, so seconds stand beside it.
  - The homotopy path is piecewise linear, where section 2.2 says constant.
published:
  table1:
    note: &multipie >-
      the paper's values, on different data: 249 subjects of Multi-PIE. Its one ALM row stands
      beside both PALM and DALM.
    values:
      l1ls: {0.0: 98.64, 0.2: 99.60, 0.4: 97.84, 0.6: 96.57, 0.8: 21.93}
      homotopy: {0.0: 99.88, 0.2: 99.88, 0.4: 99.91, 0.6: 98.67, 0.8: 27.90}
      sparsa: {0.0: 99.69, 0.2: 99.47, 0.4: 98.8, 0.6: 90.51, 0.8: 21.1}
      fista: {0.0: 99.85, 0.2: 99.72, 0.4: 99.04, 0.6: 86.74, 0.8: 19.96}
      palm: &alm_rates {0.0: 99.81, 0.2: 99.88, 0.4: 99.85, 0.6: 96.17, 0.8: 29.01}
      dalm: *alm_rates
  table2:
    note: *multipie
    values:
      l1ls: {0.0: 19.48, 0.2: 18.44, 0.4: 17.47, 0.6: 16.99, 0.8: 14.37}
      homotopy: {0.0: 0.33, 0.2: 2.01, 0.4: 4.99, 0.6: 12.26, 0.8: 20.68}
      sparsa: {0.0: 6.64, 0.2: 10.86, 0.4: 16.45, 0.6: 22.66, 0.8: 23.23}
      fista: {0.0: 8.78, 0.2: 8.77, 0.4: 8.77, 0.6: 8.80, 0.8: 8.66}
      palm: &alm_times {0.0: 18.91, 0.2: 18.85, 0.4: 18.91, 0.6: 12.21, 0.8: 11.21}
      dalm: *alm_times
# The departures that bear on a claim, for its `rests_on`.
caveats:
  - &stop >-
    The paper gives no stopping rule for L1LS, SpaRSA or primal ALM, and their cost depends on ours.
  - &orl >-
    The faces are the 40 people of ORL, who vary in pose, where the paper has 249 aligned people of
    Multi-PIE, who vary in lighting. That changes both the errors and the sparsity of the solution.
  - &bouquet >-
    The synthetic test images lie exactly in their subject's span, so that without corruption the
    solution is sparser than for real faces.
# Homotopy's `published` option only stops it early. The paper says that it solves the problem.
same_as_published:
  l1_measurements: [homotopy]
  l1_sparsity: [homotopy]
  l1_noiseless: [homotopy]
  cab_faces: [homotopy]
  cab_bouquet: [homotopy]
claims:
  - &conditioned
    text: More measurements give DALM a smaller error.
    source: Section 3, first simulation
    id: conditioned
    experiment: l1_measurements
    metric: error
    of: {solver: dalm, m: 1900}
    is: below
    than: [{m: 800}]
    scale: ratio
  - {<<: *conditioned, text: More measurements give L1LS a smaller error., of: {solver: l1ls, m: 1900}}
  - {<<: *conditioned, text: More measurements give Homotopy a smaller error., of: {solver: homotopy, m: 1900}}
  - {<<: *conditioned, text: More measurements give SpaRSA a smaller error., of: {solver: sparsa, m: 1900}}
  - <<: *conditioned
    text: More measurements give FISTA a smaller error.
    of: {solver: fista, m: 1900}
    note: The authors' FISTA takes the same steps, and its default tolerance stops it early.
  - text: L1LS is slower than the first-order methods.
    source: Section 3, first simulation
    id: slower
    experiment: l1_measurements
    metric: work
    of: l1ls
    is: above
    than: [sparsa, fista, dalm]
    scale: ratio
    rests_on: {l1ls: *stop}
  - text: Homotopy is slower than the first-order methods.
    source: Section 3, first simulation
    id: slower
    experiment: l1_measurements
    metric: work
    of: homotopy
    is: above
    than: [sparsa, fista, dalm]
    scale: ratio
    note: In the authors' own programs too, Homotopy is faster than DALM at d = 1500.
  - text: DALM is among the fastest at every d, within a factor of 1.5 of each rival.
    source: Section 3, first simulation
    experiment: l1_measurements
    metric: work
    of: dalm
    is: at_most
    than: [l1ls, homotopy, sparsa, fista]
    scale: ratio
    margin: 1.5
    each: [m]
    note: &sparsa_wins In the authors' own programs too, SpaRSA is many times faster than DALM.
  - text: Homotopy's time more than doubles as k/n grows from 0.1 to 0.26.
    source: Section 3, second simulation
    id: only_homotopy
    experiment: l1_sparsity
    metric: work
    of: {solver: homotopy, k: 520}
    is: above
    than: [{k: 200}]
    scale: ratio
    margin: 2
  - &only_homotopy
    text: Only Homotopy's time grows with k, so FISTA's does not double.
    source: Section 3, second simulation
    id: only_homotopy
    experiment: l1_sparsity
    metric: work
    of: {solver: fista, k: 520}
    is: at_most
    than: [{k: 200}]
    scale: ratio
    margin: 2
  - <<: *only_homotopy
    text: Only Homotopy's time grows with k, so DALM's does not double.
    of: {solver: dalm, k: 520}
  - <<: *only_homotopy
    text: Only Homotopy's time grows with k, so L1LS's does not double.
    of: {solver: l1ls, k: 520}
    rests_on: {l1ls: *stop}
  - <<: *only_homotopy
    text: Only Homotopy's time grows with k, so SpaRSA's does not double.
    of: {solver: sparsa, k: 520}
    rests_on: {sparsa: *stop}
  - text: DALM is the fastest at k/n = 0.1.
    source: Section 3, second simulation
    experiment: l1_sparsity
    metric: work
    of: dalm
    is: below
    than: [l1ls, homotopy, sparsa, fista]
    scale: ratio
    where: {k: [200]}
    note: *sparsa_wins
  - text: At k/n = 0.26, DALM's time is within a factor of 2 of the other first-order methods.
    source: Section 3, second simulation
    experiment: l1_sparsity
    metric: work
    of: dalm
    is: near
    than: [sparsa, fista]
    scale: ratio
    margin: 2
    where: {k: [520]}
    note: *sparsa_wins
  - text: Without noise, PDIPA is the most accurate.
    source: Section 5
    experiment: l1_noiseless
    metric: error
    of: pdipa
    is: below
    than: [l1ls, homotopy, sparsa, fista, dalm]
    scale: ratio
    rests_on: &stops {l1ls: *stop, sparsa: *stop}
    note: In the authors' own programs, PDIPA reaches an error of 1e-6 and Homotopy 1e-15.
  - text: Without noise, PDIPA is the slowest.
    source: Section 5
    experiment: l1_noiseless
    metric: work
    of: pdipa
    is: above
    than: [l1ls, homotopy, sparsa, fista, dalm]
    scale: ratio
    rests_on: *stops
  - text: On real faces, Homotopy's recognition rate is the best overall, to one point.
    source: Table 1
    experiment: cab_faces
    metric: success
    of: homotopy
    is: at_least
    than: [l1ls, sparsa, fista, dalm]
    margin: 0.01
    rests_on: {all: *orl}
    note: &few_people >-
      In Table 1 the narrowest such lead is 3 points or less, which 40 people are too few to show.
  - text: On real faces, Homotopy recognises over 95% at 60% corruption.
    source: Table 1
    id: rates
    experiment: cab_faces
    metric: success
    of: homotopy
    is: above
    than: 0.95
    where: {corruption: [0.6]}
    untestable: &multipie_faces >-
      the licensed Multi-PIE faces, since a rate belongs to its data: ORL has 40 people to choose
      among, not 249, and tops out near 97% with no corruption
  - text: On real faces, Homotopy recognises under half at 80% corruption.
    source: Table 1
    id: rates
    experiment: cab_faces
    metric: success
    of: homotopy
    is: below
    than: 0.5
    where: {corruption: [0.8]}
    untestable: *multipie_faces
  - text: On real faces, FISTA recognises the fewest at 60% and 80% corruption.
    source: Table 1
    experiment: cab_faces
    metric: success
    of: fista
    is: below
    than: [l1ls, homotopy, sparsa, dalm]
    where: {corruption: [0.6, 0.8]}
    rests_on: {all: *orl}
    note: *few_people
  - text: On real faces, ALM recognises more than the other first-order methods.
    source: Table 1 and section 4
    experiment: cab_faces
    metric: success
    of: dalm
    is: above
    than: [sparsa, fista]
    rests_on: {all: *orl, sparsa: &exact_sparsa Our SpaRSA solves equation 17 as exactly as L1LS does.}
    note: *few_people
  - text: On real faces, the exact solvers as a whole recognise more than the approximate ones.
    source: Section 4
    experiment: cab_faces
    metric: success
    of: {solver: [l1ls, homotopy]}
    is: above
    than: [{solver: [sparsa, fista, dalm]}]
    rests_on: {all: *orl, sparsa: *exact_sparsa}
    note: *few_people
  - text: On real faces, Homotopy is the fastest up to 40% corruption.
    source: Table 2
    experiment: cab_faces
    metric: work
    of: homotopy
    is: below
    than: [l1ls, sparsa, fista, dalm]
    scale: ratio
    where: {corruption: [0.0, 0.2, 0.4]}
    each: [corruption]
    rests_on: {all: *orl}
  - text: Homotopy takes over ten times as long at 80% corruption as at none.
    source: Table 2
    experiment: cab_bouquet
    metric: work
    of: {solver: homotopy, corruption: 0.8}
    is: above
    than: [{corruption: 0.0}]
    scale: ratio
    margin: 10
    rests_on: {all: *bouquet}
  - &flat
    text: On real faces, FISTA takes at most 1.5 times as long at 80% corruption as at none.
    source: Table 2
    id: flat
    experiment: cab_faces
    metric: work
    of: {solver: fista, corruption: 0.8}
    is: at_most
    than: [{corruption: 0.0}]
    scale: ratio
    margin: 1.5
  - <<: *flat
    text: On real faces, ALM takes at most 1.5 times as long at 80% corruption as at none.
    of: {solver: palm, corruption: 0.8}
    rests_on: {palm: *stop}
  - text: On a bouquet of the paper's size, Homotopy is the fastest up to 40% corruption.
    own: true
    experiment: cab_bouquet
    metric: work
    of: homotopy
    is: below
    than: [l1ls, sparsa, fista, dalm]
    scale: ratio
    where: {corruption: [0.0, 0.2, 0.4]}
    each: [corruption]
