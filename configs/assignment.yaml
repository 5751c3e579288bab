# The least memory. Each value is eliminated at the assignment that last uses it,
# so memory follows the number of live values and not the length of the run.

gradient:
  mode: assignment
  memory: 2MiB
