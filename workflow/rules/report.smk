rule write_report:
    """Execute a stage's notebook into a page that works offline."""
    input:
        study.inputs("write_report"),
    output:
        study.outputs(
            "write_report",
            "reports/{name}.html",
            "reports/{name}.ipynb",
        ),
    log:
        study.log("write_report"),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    shell:
        study.script("write_report")


rule write_index:
    """The summary page: findings, then what needs attention."""
    input:
        study.inputs("write_index"),
    output:
        study.outputs(
            "write_index",
            "index.html",
        ),
    log:
        study.log("write_index"),
    localrule: True
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    shell:
        study.script("write_index")


rule write_manifest:
    """The resolved study, and hashes and versions of all that went in and came out."""
    input:
        study.inputs("write_manifest"),
    output:
        study.outputs(
            "write_manifest",
            "manifest.json",
            "study.yaml",
        ),
    log:
        study.log("write_manifest"),
    localrule: True
    threads: 1
    resources:
        mem_mb=500,
        runtime=10,
    shell:
        study.script("write_manifest")
