"""Clean and join policies, claims and transactions."""

from datetime import date

from claimflow.data.clean import clean_records
from claimflow.provenance.task import Task, run
from claimflow.study.tables import Cleaning, Data


def main(task: Task) -> None:
    cleaned = clean_records(
        task.setting(Data, "data"),
        task.files(),
        task.setting(Cleaning, "cleaning"),
        task.setting(date, "valuation_date"),
    )
    cleaned.save(task.output("clean"), "records")


if __name__ == "__main__":
    run(main)
