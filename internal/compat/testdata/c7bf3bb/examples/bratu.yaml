gradient:
  mode: auto
  memory: 256MiB
  workers: 0
  local_order: reverse
  diagnose: false
  spill:
    enabled: auto
    dir: ""
    limit: 0
    codec: s2
optimizer:
  method: lbfgsb
  lower: []
  upper: []
  max_iterations: 0
  max_evaluations: 0
  max_time: 0s
  gradient_tolerance: 0
  function_tolerance: 1e-09
  loss: squares
  loss_scale: 1
  solver: auto
bratu:
  lambda: 6
  grid: 51
  samples: 50
  noise: 0.01
  seed: 1
  start: 1
