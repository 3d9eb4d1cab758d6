"""Combine a frequency and a severity model into a rating plan, and measure it."""

from claimflow.data.portfolio import Portfolio
from claimflow.pricing.fitting import load_model
from claimflow.pricing.plan import build_plan
from claimflow.pricing.workbook import write_workbook
from claimflow.provenance.task import Task, run
from claimflow.study.pricing import Costs
from claimflow.validate.pricing import validate_plan


def main(task: Task) -> None:
    names, folder = task.settings["plan"], task.output(f"plans/{task.name}")
    frequency, severity = (
        load_model(task.result(f"models/{names[part]}")) for part in ("frequency", "severity")
    )
    portfolio = Portfolio.read(
        task.result("clean"),
        frequency.columns + severity.columns,
        task.result("split"),
        task.result_if_needed("costs"),
    )
    plan = build_plan(
        frequency, severity, portfolio, task.settings["seed"], costs := task.setting(Costs, "costs")
    )
    plan.save(folder)
    write_workbook(plan, task.name, folder / "rating_plan.xlsx", task.settings["simulated"], costs)
    validate_plan(plan, portfolio).save(folder)


if __name__ == "__main__":
    run(main)
