"""Cut transactions into triangles."""

from datetime import date

from claimflow.data.records import Records
from claimflow.provenance.task import Task, run
from claimflow.reserving.cut import cut_triangles
from claimflow.study.reserving import Reinsurance
from claimflow.study.tables import Periods


def main(task: Task) -> None:
    cut = cut_triangles(
        Records.read(task.result("clean")),
        task.setting(Periods, "periods"),
        task.setting(date, "valuation_date"),
        task.setting(date, "complete_to"),
        task.setting(Reinsurance, "net_of"),
        without_nil=task.settings["nil_claims"] == "exclude",
    )
    cut.save(task.output(f"triangles/{task.name}"))


if __name__ == "__main__":
    run(main)
