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
    The abstracts' claims are judged against SPG-MMV as its authors published it. Our variant, whose
    changes its docstring gives, stands beside it and is labelled.
  - >-
    We read "equal cost" as equal products with A. That charges an SRK step 2L, though it works
    3L + 2. srk_mmv_accounting shows the result under each count.
  - >-
    Kaczmarz on the true support is charged for whole rows, so that a sweep is m steps for all
    three Kaczmarz methods.
  - srk_mmv_budget and srk_mmv_accounting are our additions.
  - The abstract gives no k for its claim about convergence, so we guess 10, and report 20 and 25 too.
  - >-
    srk_mmv_faces uses ORL photographs as a stand-in for video frames: 5 training images a subject
    and sets of 4.
published: {}
# The departures that bear on a claim, for its `rests_on`.
caveats:
  - &products
    all: >-
      SRK and the sizes are reconstructed, and we read "equal cost" as equal products with A, which
      leaves part of an SRK step uncharged.
  - &reconstructed
    all: SRK's weights are reconstructed from a description, and they set its rate of convergence.
# The abstracts make three claims. The rest are our own checks.
claims:
  - text: On underdetermined systems, SRK-MMV recovers more often than SPG-MMV at equal products.
    source: Abstract (Aggarwal and Majumdar)
    id: recovery
    experiment: srk_mmv_accounting
    metric: success
    of: srk_mmv
    is: above
    than: [spg_mmv_published]
    where: {case: products}
    each: [L]
    rests_on: *products
  - text: On overdetermined systems, SRK-MMV recovers more often than SPG-MMV at equal products.
    source: Abstract (Aggarwal and Majumdar)
    id: recovery
    experiment: srk_mmv_overdetermined
    metric: success
    of: srk_mmv
    is: above
    than: [spg_mmv_published]
    each: [L]
    rests_on: *products
  - text: SRK-MMV converges faster than SPG-MMV, so its error is lower when the budget ends.
    source: Abstract (Aggarwal and Majumdar)
    experiment: srk_mmv_convergence
    metric: error
    scale: ratio
    of: srk_mmv
    is: below
    than: [spg_mmv_published]
    where: {k: 10}
    guessed: k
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
    rests_on: *reconstructed
  - text: At equal products, SRK-MMV also recovers more often than our variant of SPG-MMV.
    own: true
    experiment: srk_mmv_underdetermined
    metric: success
    of: srk_mmv
    is: above
    than: [spg_mmv]
    each: [L]
  - text: At equal work, SRK-MMV recovers more often than either form of SPG-MMV.
    own: true
    experiment: srk_mmv_accounting
    metric: success
    of: srk_mmv
    is: above
    than: [spg_mmv_published, spg_mmv]
    where: {case: work}
    each: [L]
  - text: At equal seconds, SRK-MMV recovers more often than either form of SPG-MMV.
    own: true
    experiment: srk_mmv_accounting
    metric: success
    of: srk_mmv
    is: above
    than: [spg_mmv_published, spg_mmv]
    where: {case: seconds}
    each: [L]
  - text: SRK-MMV recovers at least as often as our SPG-MMV at every k, whatever the common budget.
    own: true
    experiment: srk_mmv_budget
    metric: success
    of: srk_mmv
    is: at_least
    than: [spg_mmv]
    margin: 0.02
    each: [k, budget_sweeps]
  - text: On overdetermined systems, which plain Kaczmarz solves too, SRK-MMV has the smaller error.
    own: true
    experiment: srk_mmv_overdetermined
    metric: error
    of: srk_mmv
    is: below
    than: [kaczmarz]
    each: [L, k]
    scale: ratio
  - text: A support estimate of about k + 15 rows does better than one of nearly all rows.
    own: true
    experiment: srk_mmv_support_size
    metric: error
    scale: ratio
    where: {k: 20}
    of: {solver: srk_mmv, support_size: 35}
    is: below
    than: [{support_size: 99}]
  - text: On one underdetermined vector, SRK recovers about as often as SPGL1, or more, at every k.
    own: true
    experiment: srk_underdetermined
    metric: success
    of: srk
    is: at_least
    than: [spgl1_published]
    margin: 0.05
    each: [k]
  - text: SRK-MMV recognises a person from a set of images about as often as SPG-MMV, or more.
    own: true
    experiment: srk_mmv_faces
    metric: success
    of: srk_mmv
    is: at_least
    than: [spg_mmv_published]
    margin: 0.05
    where: {budget_sweeps: [50]}
    each: [eigenfaces]
