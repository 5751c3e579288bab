# Usually the least memory, and the most time. The run is folded in the shortest
# blocks, so memory follows the number of live values and not the length of the run.

gradient:
  mode: assignment
  memory: 2MiB
