defaults:
  - _self_
  - problem: null
  - experiment: null
  - budget: null
  - override hydra/job_logging: disabled
  - override hydra/hydra_logging: disabled

trials: 100
seed: 0
n_jobs: null  # every CPU that the job is allowed
timeout: null  # seconds after which a solve counts as failed
output_dir: null  # results/EXPERIMENT, with a suffix if there are overrides
store_dir: results/store
success: {below: 1.0e-3}

hydra:
  output_subdir: null
  job: {name: sparsebench, chdir: false}
  sweep:
    dir: results/multirun/${now:%Y-%m-%d_%H-%M-%S_%f}
    subdir: ""
