"""The command line, and the bridge to Snakemake."""
