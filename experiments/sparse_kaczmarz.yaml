title: Sparse randomized Kaczmarz
citations:
  - Mansour and Yilmaz, arXiv 1305.3803.
  - Aggarwal and Majumdar, arXiv 1401.2288.
departures:
  - >-
    The algorithm and the settings are a reconstruction from the two abstracts and a description
    of the authors' code. No number is quoted as published.
  - >-
    The step counter j counts row steps, not sweeps, and the weighted row is used in the residual
    as well as in the update. With either changed, recovery fails.
  - >-
    SPG-MMV and SPGL1 are our own implementation, which at equal products recovers at least as
    often as the spgl1 package. Its docstring gives the two changes that make it so.
  - >-
    Kaczmarz on the true support is charged for whole rows, so that a sweep is m steps for all
    three Kaczmarz methods.
  - srk_mmv_budget is our addition.
  - >-
    srk_mmv_faces uses ORL photographs as a stand-in for video frames: 5 training images a subject
    and sets of 4.
published: {}
# The abstracts make three claims. The rest are what each reconstructed experiment sets out to show.
claims:
  - text: On underdetermined systems, SRK-MMV recovers more often than SPG-MMV at equal cost.
    source: Abstract (Aggarwal and Majumdar)
    experiment: srk_mmv_underdetermined
    metric: success
    of: srk_mmv
    is: above
    than: [spg_mmv]
    each: [L]
  - text: On overdetermined systems, SRK-MMV recovers more often than SPG-MMV at equal cost.
    source: Abstract (Aggarwal and Majumdar)
    experiment: srk_mmv_overdetermined
    metric: success
    of: srk_mmv
    is: above
    than: [spg_mmv]
    each: [L]
  - text: SRK-MMV converges faster than SPG-MMV, so its error is lower when the budget ends.
    source: Abstract (Aggarwal and Majumdar)
    experiment: srk_mmv_convergence
    metric: error
    scale: ratio
    of: srk_mmv
    is: below
    than: [spg_mmv]
  - text: SRK-MMV recovers at least as often as SPG-MMV whatever the common budget.
    source: Abstract (Aggarwal and Majumdar), read as holding at every budget
    experiment: srk_mmv_budget
    metric: success
    of: srk_mmv
    is: at_least
    than: [spg_mmv]
    margin: 0.02
    each: [budget_sweeps]
  - text: A support estimate of about k + 15 rows does better than one of nearly all rows.
    source: The reconstructed setting of the overdetermined experiment
    experiment: srk_mmv_support_size
    metric: error
    scale: ratio
    where: {k: 20}
    of: {solver: srk_mmv, support_size: 35}
    is: below
    than: [{support_size: 99}]
  - text: On sparse solutions, SRK converges faster than randomized Kaczmarz.
    source: Abstract (Mansour and Yilmaz)
    experiment: srk_overdetermined
    metric: error
    scale: ratio
    # At k = 120 the support estimate is every row, and the two methods coincide.
    where: {k: [20, 40, 80]}
    of: srk
    is: below
    than: [kaczmarz]
    each: [k]
  - text: On one underdetermined vector, SRK recovers about as often as SPGL1, or more.
    source: The reconstructed underdetermined experiment
    experiment: srk_underdetermined
    metric: success
    of: srk
    is: at_least
    than: [spgl1]
    margin: 0.05
  - text: SRK-MMV recognises a person from a set of images at least as often as SPG-MMV at equal cost.
    source: Abstract (Aggarwal and Majumdar), applied to faces
    experiment: srk_mmv_faces
    metric: success
    of: srk_mmv
    is: at_least
    than: [spg_mmv]
    margin: 0.01
    where: {budget_sweeps: [50]}
    each: [eigenfaces]
