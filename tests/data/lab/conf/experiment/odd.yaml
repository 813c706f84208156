# @package _global_
# Labels that are markup somewhere, and a solver that is slow on its first call
trials: 3
problem: {_target_: lab.tiny}
solver:
  markup: {_target_: lab.slow_at_first, label: "a_b & <i>50%</i> $x"}
  formula: {_target_: lab.steady, given: [trial], label: "=1+1"}
  dollars: {_target_: lab.steady, given: [trial], label: '$\nonsense{$'}
grid:
  problem.n: [2, 3]
figures:
  rate: {kind: rate, x: n}
store_dir: store
