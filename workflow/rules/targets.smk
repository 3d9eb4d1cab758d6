rule clean_data:
    input:
        study.results_of("reconcile_data", "clean_records", "clean_triangles"),


rule eda:
    input:
        study.results_of("explore_data"),


rule clusters:
    input:
        study.results_of("learn_cluster"),


rule models:
    input:
        study.results_of("fit_model", "validate_model"),


rule plans:
    input:
        study.results_of("build_plan"),


rule reserves:
    input:
        study.results_of("estimate_reserve"),


rule reports:
    input:
        study.results_of("write_report", "write_index"),


rule archive:
    """Bring everything up to date, then write a new zip in archives/."""
    input:
        study.results_of("write_manifest"),
    localrule: True
    threads: 1
    resources:
        mem_mb=500,
        runtime=60,
    shell:
        study.archive_command()
