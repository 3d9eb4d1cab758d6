rule explore_data:
    """The data's profile, one-way experience, claim sizes and associations."""
    input:
        study.inputs("explore_data"),
    output:
        study.outputs(
            "explore_data",
            "eda/profile.csv",
        ),
    log:
        study.log("explore_data"),
    threads: 1
    resources:
        mem_mb=study.memory(1000),
        runtime=60,
    shell:
        study.script("explore_data")
