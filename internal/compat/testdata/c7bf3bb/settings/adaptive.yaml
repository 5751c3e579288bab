# Long runs with a narrow state. The run is folded block by block, and the active
# block grows with the number of live values, as far as the budget allows.

gradient:
  mode: adaptive
  memory: 4MiB
