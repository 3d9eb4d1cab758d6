"""Write the packaged Schedule P triangles as a raw file."""

from claimflow.data.schedule_p import schedule_p
from claimflow.data.store import write_csv
from claimflow.provenance.task import Task, run


def main(task: Task) -> None:
    write_csv(schedule_p(), task.output("raw") / "schedule_p.csv")


if __name__ == "__main__":
    run(main)
