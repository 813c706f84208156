# `make docs` copies the pages, and the files that they link to, into build/pages first.
site_name: sparsebench
docs_dir: build/pages
site_dir: build/site
use_directory_urls: false
theme: {name: readthedocs, highlightjs: false}
markdown_extensions: [tables, fenced_code]
validation: {unrecognized_links: warn, anchors: warn, nav: {omitted_files: ignore}}
nav:
  - README.md
  - Tutorial: docs/tutorial.ipynb
  - Solving a problem:
      - docs/solvers.md
      - docs/regression.md
      - docs/imaging.md
      - docs/large-operators.md
      - docs/own-data.md
  - Comparing methods:
      - docs/own-solver.md
      - docs/tuning.md
      - docs/learned.md
      - docs/matlab.md
      - docs/replay.md
      - docs/cluster.md
      - docs/figures.md
      - docs/claims.md
  - Rebuilding the papers:
      - docs/experiments.md
      - docs/faces.md
      - docs/video.md
      - docs/mri.md
      - docs/applications.md
      - results/reference/README.md
  - Reference:
      - docs/methods.md
      - docs/baselines.md
      - docs/problems.md
      - docs/objects.md
      - docs/configs.md
      - docs/hydra.md
      - docs/results.md
      - docs/file-formats.md
      - api.md
  - Explanation:
      - docs/cost.md
      - docs/statistics.md
      - docs/performance.md
      - docs/store.md
      - docs/architecture.md
  - The project:
      - CONTRIBUTING.md
      - CHANGELOG.md
