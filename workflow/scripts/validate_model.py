"""Measure one model on the training rows and on the holdout."""

from claimflow.data.portfolio import Portfolio
from claimflow.pricing.fitting import load_model
from claimflow.provenance.task import Task, run
from claimflow.validate.pricing import validate_model


def main(task: Task) -> None:
    model = load_model(task.result(f"models/{task.name}"))
    portfolio = Portfolio.read(
        task.result("clean"), model.columns, task.result("split"), task.result_if_needed("costs")
    )
    validate_model(model, portfolio).save(task.output(f"models/{task.name}"))


if __name__ == "__main__":
    run(main)
