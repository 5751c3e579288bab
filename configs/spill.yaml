# States too wide to fold. The run is kept, compressed, for one reverse sweep, and
# what does not fit in memory goes to disk. To see that happen, run examples/wave
# with this file. Heat's bar is linear, which leaves nothing to keep at any budget.

gradient:
  mode: global
  memory: 32MiB
  spill:
    enabled: true
    # Empty is the system's temporary directory. Where that is a tmpfs it is
    # memory, so name a directory on a real disk.
    dir: ""
    # Fail with a clear error before filling the disk.
    limit: 8GiB
    # zstd is slower, and about as small; none suits file systems that compress.
    codec: s2
