"""Develop and trend the costs that pricing uses."""

from claimflow.pricing.costs import adjust_costs
from claimflow.provenance.task import Task, run
from claimflow.study.pricing import Costs
from claimflow.study.tables import Periods


def main(task: Task) -> None:
    settings = task.setting(Costs, "costs")
    reserve = task.result(f"reserves/{settings.develop_with}") if settings.develop_with else None
    cap, periods = task.settings.get("large_loss_cap"), task.setting(Periods, "periods")
    adjust_costs(task.result("clean"), settings, cap, reserve, periods).save(task.output("costs"))


if __name__ == "__main__":
    run(main)
