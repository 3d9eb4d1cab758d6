"""From a user's own files to a study that runs: drafting one, and checking it."""
