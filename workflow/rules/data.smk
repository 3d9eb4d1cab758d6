rule simulate_insurer:
    """The demo's motor insurer, as raw extracts."""
    input:
        study.inputs("simulate_insurer"),
    output:
        study.outputs(
            "simulate_insurer",
            "raw/motor/policies.csv",
            "raw/motor/claims.csv",
            "raw/motor/transactions.csv",
        ),
    log:
        study.log("simulate_insurer"),
    threads: 1
    resources:
        mem_mb=2000,
        runtime=30,
    shell:
        study.script("simulate_insurer")


rule extract_schedule_p:
    """The demo's real triangles, as a raw file."""
    input:
        study.inputs("extract_schedule_p"),
    output:
        study.outputs(
            "extract_schedule_p",
            "raw/schedule_p.csv",
        ),
    log:
        study.log("extract_schedule_p"),
    localrule: True
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    shell:
        study.script("extract_schedule_p")


rule clean_records:
    """Read, join, cap and quarantine policies, claims and transactions."""
    input:
        study.inputs("clean_records"),
    output:
        study.outputs(
            "clean_records",
            "clean/parts/records/reconciliation.csv",
            *(f"clean/{table}.parquet" for table in study.tables),
        ),
    log:
        study.log("clean_records"),
    threads: 2
    resources:
        mem_mb=study.memory(1000),
        runtime=120,
    shell:
        study.script("clean_records")


rule clean_triangles:
    """Read a file of triangles."""
    input:
        study.inputs("clean_triangles"),
    output:
        study.outputs(
            "clean_triangles",
            "clean/triangles.parquet",
            "triangles/file/triangles.csv",
        ),
    log:
        study.log("clean_triangles"),
    localrule: True
    threads: 1
    resources:
        mem_mb=study.memory(500),
        runtime=30,
    shell:
        study.script("clean_triangles")


rule reconcile_data:
    """One reconciliation, from raw to clean, of every table."""
    input:
        study.inputs("reconcile_data"),
    output:
        study.outputs(
            "reconcile_data",
            "clean/reconciliation.csv",
            "clean/quarantine.csv",
        ),
    log:
        study.log("reconcile_data"),
    localrule: True
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    shell:
        study.script("reconcile_data")
