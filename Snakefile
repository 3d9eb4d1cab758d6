"""claimflow: `snakemake [TARGET] --configfile STUDY`. With no study, it runs the demo.

There is no `configfile:` line, so that a study replaces the demo and never merges with it.
"""

from claimflow.cli.bridge import open_study

study = open_study(workflow, config)


wildcard_constraints:
    name="[^/]+",


include: "workflow/rules/data.smk"
include: "workflow/rules/explore.smk"
include: "workflow/rules/pricing.smk"
include: "workflow/rules/reserving.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/targets.smk"


rule all:
    default_target: True
    input:
        study.results_of("write_manifest"),


onsuccess:
    study.report_ending()


onerror:
    study.report_ending()
