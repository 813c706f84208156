# @package _global_
# A sound solver beside one for each way to fail
trials: 4
problem: {_target_: lab.tiny}
solver:
  steady: {_target_: lab.steady, given: [trial]}
  raises: {_target_: lab.faulty, given: [trial], fault: raise}
  hangs: {_target_: lab.faulty, given: [trial], fault: hang, timeout: 2}
  segfaults: {_target_: lab.faulty, given: [trial], fault: segfault}
  is_killed: {_target_: lab.faulty, given: [trial], fault: oom}
  exits: {_target_: lab.faulty, given: [trial], fault: exit}
store_dir: store
