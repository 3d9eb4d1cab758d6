rule adjust_costs:
    """Develop claims to a reserve's ultimate, and bring them to one price level."""
    input:
        study.inputs("adjust_costs"),
    output:
        study.outputs(
            "adjust_costs",
            "costs/adjustments.csv",
        ),
    log:
        study.log("adjust_costs"),
    threads: 1
    resources:
        mem_mb=study.memory(500),
        runtime=30,
    shell:
        study.script("adjust_costs")


rule split_policies:
    """Choose the holdout."""
    input:
        study.inputs("split_policies"),
    output:
        study.outputs(
            "split_policies",
            "split/policies.parquet",
        ),
    log:
        study.log("split_policies"),
    threads: 1
    resources:
        mem_mb=study.memory(500),
        runtime=30,
    shell:
        study.script("split_policies")


rule fit_model:
    """Fit any model on the training rows."""
    input:
        study.inputs("fit_model"),
    output:
        study.outputs(
            "fit_model",
            "models/{name}/model.json",
            "models/{name}/coefficients.csv",
        ),
    log:
        study.log("fit_model"),
    threads: 1
    resources:
        mem_mb=study.memory(1000),
        runtime=240,
    shell:
        study.script("fit_model")


rule validate_model:
    """Deviance, actual against expected, lift, Lorenz and Gini."""
    input:
        study.inputs("validate_model"),
    output:
        study.outputs(
            "validate_model",
            "models/{name}/metrics.csv",
            "models/{name}/lift.csv",
            "models/{name}/lorenz.csv",
        ),
    log:
        study.log("validate_model"),
    threads: 1
    resources:
        mem_mb=study.memory(1000),
        runtime=60,
    shell:
        study.script("validate_model")


rule learn_cluster:
    """Group locations by a model's residuals."""
    input:
        study.inputs("learn_cluster"),
    output:
        study.outputs(
            "learn_cluster",
            "clusters/{name}/assignments.csv",
        ),
    log:
        study.log("learn_cluster"),
    threads: 1
    resources:
        mem_mb=study.memory(1000),
        runtime=60,
    shell:
        study.script("learn_cluster")


rule build_plan:
    """Frequency times severity, balanced and validated."""
    input:
        study.inputs("build_plan"),
    output:
        study.outputs(
            "build_plan",
            "plans/{name}/relativities.csv",
            "plans/{name}/rating_plan.xlsx",
            "plans/{name}/metrics.csv",
        ),
    log:
        study.log("build_plan"),
    threads: 1
    resources:
        mem_mb=study.memory(1000),
        runtime=60,
    shell:
        study.script("build_plan")
