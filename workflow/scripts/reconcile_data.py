"""Put the cleaning jobs' reconciliations, quarantined rows and notes together."""

from claimflow.data.reconcile import join_parts
from claimflow.provenance.task import Task, run


def main(task: Task) -> None:
    join_parts([task.result(f"clean/parts/{part}") for part in task.settings["parts"]], task.output("clean"))


if __name__ == "__main__":
    run(main)
