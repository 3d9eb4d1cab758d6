"""Cut transactions into triangles."""

from datetime import date

from claimflow.data.clean import with_later_rows
from claimflow.provenance.task import Task, run
from claimflow.reserving.cut import cut_triangles
from claimflow.study.tables import Periods


def main(task: Task) -> None:
    cut = cut_triangles(
        with_later_rows(task.result("clean"), "claims"),
        with_later_rows(task.result("clean"), "transactions"),
        task.setting(Periods, "periods"),
        task.setting(date, "valuation_date"),
        task.setting(date, "complete_to"),
    )
    cut.save(task.output(f"triangles/{task.name}"))


if __name__ == "__main__":
    run(main)
