rule cut_triangles:
    """Transactions to triangles, once for each way of cutting them."""
    input:
        study.inputs("cut_triangles"),
    output:
        study.outputs(
            "cut_triangles",
            "triangles/{name}/triangles.csv",
        ),
    log:
        study.log("cut_triangles"),
    wildcard_constraints:
        name="(accident|underwriting|report)-[^/]+",
    threads: 1
    resources:
        mem_mb=study.memory(500),
        runtime=60,
    shell:
        study.script("cut_triangles")


rule estimate_reserve:
    """Project by any method, and score against the outcome."""
    input:
        study.inputs("estimate_reserve"),
    output:
        study.outputs(
            "estimate_reserve",
            "reserves/{name}/by_origin.csv",
            "reserves/{name}/totals.csv",
            "reserves/{name}/portfolio.csv",
        ),
    log:
        study.log("estimate_reserve"),
    threads: 1
    resources:
        mem_mb=3000,
        runtime=480,
    shell:
        study.script("estimate_reserve")
