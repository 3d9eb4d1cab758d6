"""The workflow inside a user's own Snakefile, exactly as the manual shows it."""

import re

from support import ROOT, command, one


def test_a_rule_of_ones_own_can_use_a_result(project):
    snakefile = re.search(
        r"```python\n(import claimflow\n\nmodule.*?)```", (ROOT / "docs/running.md").read_text(), re.S
    )[1]
    (project.folder / "Snakefile").write_text(snakefile.replace("results/motor", "results/small"))
    project.set("reserves.mack.sigma_rule", "log_linear")
    command(
        "--cores",
        "2",
        "--nolock",
        "--rerun-incomplete",
        "--rerun-triggers",
        "mtime",
        "--",
        "board/reserves.csv",
        cwd=project.folder,
        env=project.env,
        module="snakemake",
    )
    assert "log-linear" in one(project.folder, "board/reserves.csv")["note"]
