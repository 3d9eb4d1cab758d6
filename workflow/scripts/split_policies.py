"""Mark each clean policy row as held out or not."""

import pandas as pd

from claimflow.data.split import holdout_rows
from claimflow.provenance.task import Task, run
from claimflow.study.pricing import Split


def main(task: Task) -> None:
    policies = pd.read_parquet(task.result("clean/policies.parquet"))
    held = holdout_rows(policies, task.setting(Split, "split"), task.settings.get("seed", 0))
    policies[["row"]].assign(holdout=held).to_parquet(task.output("split") / "policies.parquet", index=False)


if __name__ == "__main__":
    run(main)
