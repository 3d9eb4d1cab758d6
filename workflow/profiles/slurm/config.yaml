# Each rule declares its threads, memory and run time. Small jobs are local, on the submitting node.
executor: slurm
jobs: 50
local-cores: 2
latency-wait: 60  # a result written on a node can take a while to show on a shared file system
