"""Profile the clean tables, and tabulate experience by factor, period and claim size."""

from claimflow.explore.eda import write_exhibits
from claimflow.provenance.task import Task, run
from claimflow.study.pricing import Factor


def main(task: Task) -> None:
    factors = task.setting(dict[str, Factor], "factors")
    write_exhibits(task.result("clean"), task.settings["columns"], factors, task.output("eda"))


if __name__ == "__main__":
    run(main)
