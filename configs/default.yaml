# Every key, with the library's default. Remove the # before a key to set it. As it
# stands this file changes nothing, so a program keeps any defaults of its own.

gradient:
  # auto takes the fastest strategy that fits. adaptive, assignment and block fold
  # the run as it goes; global keeps all of it for one reverse sweep.
  #mode: auto
  # A hard ceiling, not an allocation. KiB, MiB and GiB count in 1024s; kB, MB and
  # GB in 1000s.
  #memory: 256MiB
  # The most cores to use. 0 is all of them.
  #workers: 0
  # The most runs of the model for one gradient that does not fit the memory, when
  # there is no spill. 0 is 32, and 1 forbids running again.
  #max_runs: 0
  # The order of elimination within a block: reverse or forward.
  #local_order: reverse
  # Name the operation, with file and line, that first made a NaN or an infinity.
  #diagnose: false
  spill:
    # Use the disk when memory runs out: true, false, or auto for "if dir or limit
    # is set".
    #enabled: auto
    # An existing directory. Empty is the system's temporary directory.
    #dir: ""
    # The most bytes on disk. 0 is no limit.
    #limit: 0
    # s2, zstd or none.
    #codec: s2

optimizer:
  # lbfgsb, truncated-newton or least-squares, which take bounds; or gonum's lbfgs,
  # bfgs, cg, gradient-descent, newton or nelder-mead.
  #method: lbfgsb
  # One number for all variables, or a list with one for each. [] is no bound.
  #lower: []
  #upper: []

  # With all five rules at 0, a run goes on until rounding stops it.
  #max_iterations: 0
  #max_evaluations: 0
  # With a unit, as in 90s or 1h30m.
  #max_time: 0s
  # Stop when no entry of the gradient is this large.
  #gradient_tolerance: 0
  # Stop when five iterations together gain less than this fraction of the function.
  #function_tolerance: 0

  # Save the run in this file at each iteration, and go on from it if it exists.
  #state_file: ""

  # The rest is for least-squares alone.
  # squares, or one that limits the pull of outliers: huber, soft-l1 or cauchy.
  #loss: squares
  # The size of residual at which such a loss starts to give way.
  #loss_scale: 1
  # auto, qr for dense problems, or iterative for large sparse ones.
  #solver: auto
