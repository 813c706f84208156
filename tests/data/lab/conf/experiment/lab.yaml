# @package _global_
# A tiny problem, and solvers that misbehave on request
trials: 6
problem: {_target_: lab.tiny}
solver:
  steady: {_target_: lab.steady, given: [trial]}
store_dir: store
