"""Fit one model on the training rows."""

from claimflow.cluster.terms import territory_factor
from claimflow.data.portfolio import Portfolio
from claimflow.pricing.fitting import fit
from claimflow.provenance.task import Task, run
from claimflow.study.pricing import AnyModel, Factor


def main(task: Task) -> None:
    factors = task.setting(dict[str, Factor], "factors")
    for name, location in task.settings["clusters"].items():
        factors[name] = territory_factor(task.result(f"clusters/{name}/assignments.csv"), location)
    columns = [factor.column for factor in factors.values()]
    portfolio = Portfolio.read(
        task.result("clean"), columns, task.result("split"), task.result_if_needed("costs")
    )
    model = fit(portfolio, task.setting(AnyModel, "model"), factors, task.settings["seed"])
    model.save(task.output(f"models/{task.name}"))


if __name__ == "__main__":
    run(main)
