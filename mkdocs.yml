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
  - Solving:
      - docs/solvers.md
      - docs/methods.md
      - docs/regression.md
      - docs/large-operators.md
      - docs/imaging.md
      - docs/own-data.md
      - docs/file-formats.md
  - Comparing:
      - docs/own-solver.md
      - docs/baselines.md
      - docs/matlab.md
      - docs/learned.md
      - docs/tuning.md
      - docs/configs.md
      - docs/hydra.md
      - docs/problems.md
      - docs/cost.md
      - docs/figures.md
      - docs/claims.md
      - docs/statistics.md
      - docs/results.md
      - docs/store.md
      - docs/replay.md
      - docs/cluster.md
  - The papers and applications:
      - docs/experiments.md
      - results/reference/README.md
      - docs/faces.md
      - docs/video.md
      - docs/mri.md
      - docs/applications.md
  - docs/objects.md
  - api.md
  - The project:
      - docs/performance.md
      - docs/architecture.md
      - CONTRIBUTING.md
      - CHANGELOG.md
