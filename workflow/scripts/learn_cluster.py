"""Group locations by a model's residuals on the training rows."""

from claimflow.cluster.locations import learn_territories
from claimflow.data.portfolio import Portfolio
from claimflow.pricing.fitting import load_model
from claimflow.provenance.task import Task, run
from claimflow.study.pricing import Cluster


def main(task: Task) -> None:
    settings = task.setting(Cluster, "cluster")
    model = load_model(task.result(f"models/{settings.residuals_of}"))
    columns = [*model.columns, *settings.columns().values()]
    portfolio = Portfolio.read(task.result("clean"), columns, task.result("split"))
    samples = {
        name: part.sample(model.settings)
        for name, part in portfolio.of_cover(model.settings.cover).samples().items()
    }
    sample = samples["train"]
    territories = learn_territories(
        portfolio.policies, sample, model.predict(sample.rows), settings, task.settings["seed"]
    )
    if held := samples.get("holdout"):
        territories = territories.tested_on(held, model.predict(held.rows), settings)
    territories.save(task.output(f"clusters/{task.name}"))


if __name__ == "__main__":
    run(main)
