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
published: {}
