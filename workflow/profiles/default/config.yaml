cores: all
keep-going: true  # a failed model stops only what depends on it
nolock: true  # claimflow has its own lock, which a killed run cannot leave behind
rerun-incomplete: true
rerun-triggers: mtime  # of the ticket alone: claimflow decides what is stale, from content
scheduler: greedy
