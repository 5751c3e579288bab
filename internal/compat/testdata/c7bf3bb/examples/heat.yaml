gradient:
  mode: adaptive
  memory: 4MiB
  workers: 0
  local_order: reverse
  diagnose: false
  spill:
    enabled: auto
    dir: ""
    limit: 0
    codec: s2
optimizer:
  method: gradient-descent
  lower: []
  upper: []
  max_iterations: 0
  max_evaluations: 0
  max_time: 0s
  gradient_tolerance: 0
  function_tolerance: 0.0001
  loss: squares
  loss_scale: 1
  solver: auto
heat:
  data: ""
  bar:
    cells: 100
    steps: 10000
    noise: 0.1
    seed: 1
    penalty: 0.001
  soil:
    cell: 10
    step: 30m0s
    start: 0.5
