"""Project every segment by one method, and score it where the outcome is known."""

from claimflow.provenance.task import Task, run
from claimflow.study.reserving import AnyReserve
from claimflow.study.tables import Periods
from claimflow.validate.outcomes import write_reserves


def main(task: Task) -> None:
    write_reserves(
        task.result(f"triangles/{task.settings['triangles']}"),
        task.setting(Periods, "periods"),
        task.setting(AnyReserve, "reserve"),
        task.settings["seed"],
        task.output(f"reserves/{task.name}"),
    )


if __name__ == "__main__":
    run(main)
