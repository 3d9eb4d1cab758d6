"""Clean a file of triangles, and set the cells after the valuation date apart."""

from datetime import date

from claimflow.data.triangle_file import clean_triangles
from claimflow.provenance.task import Task, run
from claimflow.reserving.cut import Cut
from claimflow.study.tables import Cleaning, Data, Periods


def main(task: Task) -> None:
    cleaned = clean_triangles(
        task.setting(Data, "data").triangles,
        task.files(),
        task.setting(Cleaning, "cleaning"),
        task.setting(Periods, "periods"),
        task.setting(date, "valuation_date"),
    )
    cleaned.save(task.output("clean"), "triangles")
    Cut(cleaned.tables["triangles"], cleaned.later["triangles"], []).save(task.output("triangles/file"))


if __name__ == "__main__":
    run(main)
