"""Mark each clean policy row as held out or not."""

from pyarrow.parquet import read_schema

from claimflow.data.names import in_clean_table
from claimflow.data.split import holdout_rows
from claimflow.data.store import read_parquet
from claimflow.provenance.task import Task, run
from claimflow.study.pricing import ColumnSplit, Split


def main(task: Task) -> None:
    path, split = task.result("clean/policies.parquet"), task.setting(Split, "split")
    marks = in_clean_table(split.column, read_schema(path).names) if isinstance(split, ColumnSplit) else None
    policies = read_parquet(path, ["row", "policy_id", "period", "start_date", marks])
    held = holdout_rows(policies, split, task.settings.get("seed", 0))
    policies[["row"]].assign(holdout=held).to_parquet(task.output("split") / "policies.parquet", index=False)


if __name__ == "__main__":
    run(main)
