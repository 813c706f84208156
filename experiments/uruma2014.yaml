title: IRLS with a magnitude floor
citations:
  - >-
    Uruma, Konishi, Takahashi and Furukawa, "An iterative reweighted least squares algorithm with
    finite series approximation for a sparse signal recovery", IEICE Transactions on Information
    and Systems, 2014, doi 10.1587/transinf.E97.D.319.
departures:
  - >-
    Algorithm 1 uses the weights (9). ε takes the nine values from 1 to 1e-8, and the first solve
    after a reduction already uses the new value. A solve stops at 10,000 iterations, and captions
    give the share that did.
  - >-
    Rule (18) keeps ν above 1e-8 of its first value, not above 1e-8, so that the method does not
    depend on the scale of y.
  - >-
    Each weighted solve is done to a relative accuracy of 1e-8 by conjugate gradients, with an
    earlier factorisation as the preconditioner.
  - >-
    The caption of Figure 1 lists L = 3 where the text has 4. We use 4, and call L "terms".
  - >-
    We had the text without the figures, so no number is quoted as published. The ranges are ours:
    k from 20 to 50, and σ from 0.01 to 1000. Figure 1 states no σ; we use 1.
  - >-
    Constraint removal is a reconstruction from the abstract of Sahin and Özen (2012). At k = 50
    it frees as many entries as there are equations, and wanders until its limit of 50 iterations.
  - >-
    The paper tunes OMP but does not say how. Ours is not told k, and runs until it fits y. That
    recovers every signal that stopping at k atoms would, and more.
  - >-
    The paper does not say how close "almost the same" or "robust" is. The claims allow 0.05 in the
    recovery rate, and 0.02 for the best exponent and series length, whose optima are flat.
  - Figure 4 uses the same matrices and signals at every σ, so that only the scale differs.
published: {}
# The departures that bear on a claim, for its `rests_on`.
caveats:
  - &rivals
    constraint_removal: Constraint removal is reconstructed from an abstract, and may be weaker than its authors'.
  - &one_k
    all: The paper does not give the k of its search, and the best exponent may move with our k = 35.
claims:
  - text: At every k, no series length beats 16 terms by more than 0.02 in the recovery rate.
    source: Figure 1
    id: terms
    experiment: irls_series_length
    metric: success
    of: terms_16
    is: at_least
    than: [terms_1, terms_2, terms_4, terms_8, terms_32]
    margin: 0.02
    each: [k]
  - text: The series length matters, and 16 terms recover more often than 1, 2 or 4.
    source: Figure 1
    id: terms
    experiment: irls_series_length
    metric: success
    of: terms_16
    is: above
    than: [terms_1, terms_2, terms_4]
  - text: The algorithm terminates, which we read as within 10,000 iterations in over 99% of trials.
    source: Section 2.2
    experiment: irls_sigma_1
    metric: runs_at_limit
    of: known_nu
    is: below
    than: 0.01
    each: [k]
  - text: At σ = 1, known ν recovers more often than IRLS at any p, OMP and constraint removal.
    source: Figure 2
    id: best
    experiment: irls_sigma_1
    metric: success
    of: known_nu
    is: above
    than: [irls_p0, irls_p07, irls_p08, irls_p1, omp, constraint_removal]
    rests_on: *rivals
  - text: At σ = 100, known ν recovers more often than IRLS at any p, OMP and constraint removal.
    source: Figure 3
    id: best
    experiment: irls_sigma_100
    metric: success
    of: known_nu
    is: above
    than: [irls_p0, irls_p07, irls_p08, irls_p1, omp, constraint_removal]
    rests_on: *rivals
  - text: Over all scales, known ν recovers more often than IRLS, OMP and constraint removal.
    source: Figure 4
    id: best
    experiment: irls_scale
    metric: success
    of: known_nu
    is: above
    than: [irls_p0, irls_p07, irls_p08, irls_p1, omp, constraint_removal]
    rests_on: *rivals
  - text: At σ = 1, estimating ν recovers almost as often as knowing it, at every k.
    source: Figure 2
    id: unknown_nu
    experiment: irls_sigma_1
    metric: success
    of: unknown_nu
    is: near
    than: [known_nu]
    margin: 0.05
    each: [k]
  - text: At σ = 100, estimating ν recovers almost as often as knowing it, at every k.
    source: Figure 3
    id: unknown_nu
    experiment: irls_sigma_100
    metric: success
    of: unknown_nu
    is: near
    than: [known_nu]
    margin: 0.05
    each: [k]
  - text: At every scale, estimating ν recovers almost as often as knowing it.
    source: Figure 4
    id: unknown_nu
    experiment: irls_scale
    metric: success
    of: unknown_nu
    is: near
    than: [known_nu]
    margin: 0.05
    each: [sigma]
  - text: At σ = 1, no exponent from 0 to 1 in steps of 0.05 beats p = 0.7 by more than 0.02.
    source: Section 3
    id: exponent
    experiment: irls_exponent
    metric: success
    of: {solver: irls, p: 0.7}
    is: at_least
    than: [irls]
    margin: 0.02
    where: {sigma: 1}
    each: [p]
    rests_on: *one_k
  - text: At σ = 100, no exponent from 0 to 1 in steps of 0.05 beats p = 0.8 by more than 0.02.
    source: Section 3
    id: exponent
    experiment: irls_exponent
    metric: success
    of: {solver: irls, p: 0.8}
    is: at_least
    than: [irls]
    margin: 0.02
    where: {sigma: 100}
    each: [p]
    rests_on: *one_k
  - text: Floor IRLS recovers about as often at every scale as at σ = 1.
    source: Figure 4
    experiment: irls_scale
    metric: success
    of: {solver: known_nu, sigma: 1}
    is: near
    than: [{sigma: 0.01}, {sigma: 0.1}, {sigma: 10}, {sigma: 100}, {sigma: 1000}]
    margin: 0.05
  - text: IRLS with p = 0 recovers less often at σ = 100 and 1000 than at σ = 1.
    source: Figure 4
    id: irls_scale
    experiment: irls_scale
    metric: success
    of: {solver: irls_p0, sigma: 1}
    is: above
    than: [{sigma: 100}, {sigma: 1000}]
  - text: IRLS with p = 0.7 recovers less often at σ = 100 and 1000 than at σ = 1.
    source: Figure 4
    id: irls_scale
    experiment: irls_scale
    metric: success
    of: {solver: irls_p07, sigma: 1}
    is: above
    than: [{sigma: 100}, {sigma: 1000}]
  - text: IRLS with p = 0.8 recovers less often at σ = 100 and 1000 than at σ = 1.
    source: Figure 4
    id: irls_scale
    experiment: irls_scale
    metric: success
    of: {solver: irls_p08, sigma: 1}
    is: above
    than: [{sigma: 100}, {sigma: 1000}]
  - text: At σ = 1, known ν recovers about as often as each rival, or more, at every k.
    id: every_k
    own: true
    experiment: irls_sigma_1
    metric: success
    of: known_nu
    is: at_least
    than: [irls_p0, irls_p07, irls_p08, irls_p1, omp, constraint_removal]
    margin: 0.05
    each: [k]
  - text: At σ = 100, known ν recovers about as often as each rival, or more, at every k.
    id: every_k
    own: true
    experiment: irls_sigma_100
    metric: success
    of: known_nu
    is: at_least
    than: [irls_p0, irls_p07, irls_p08, irls_p1, omp, constraint_removal]
    margin: 0.05
    each: [k]
