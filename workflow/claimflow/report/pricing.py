"""What the pages say of territories, models and plans."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from claimflow.errors import listed
from claimflow.notes import Note, counted, status
from claimflow.report import charts, formats, page
from claimflow.report.formats import amount, fixed, percent
from claimflow.report.page import Html, Item
from claimflow.report.results import Results
from claimflow.study.pricing import Costs

SAMPLES = {"train": "training rows", "holdout": "holdout"}
WORDS = {
    "frequency": {"rate": "Claims per year", "weight": "Exposure", "actual": "claims"},
    "severity": {"rate": "Cost per claim", "weight": "Claims", "actual": "cost"},
    "plan": {"rate": "Cost per year", "weight": "Exposure", "actual": "cost"},
}


def notes_of(results: Results, section: str, name: str) -> list[Note]:
    files = (f"{section}/{name}/{file}" for file in ("notes.csv", "validation_notes.csv"))
    return results.notes(*filter(results.has, files))


def tested_on(metrics: dict[str, dict[str, float]]) -> str:
    return "holdout" if "holdout" in metrics else "train"


def describe_model(results: Results, settings: dict[str, Any]) -> str:
    cap = results.settings.get("large_loss_cap")
    if settings["target"] == "severity":
        capped = f", capped at {amount(cap)}" if cap and settings["amounts"] == "capped" else ""
        what = f"Gamma GLM of cost per claim{capped}"
    elif settings["counts"] == "with_amount" and results.settings["has_amounts"]:
        what = "Poisson GLM of claims with an amount, per year"
    else:
        what = "Poisson GLM of all reported claims, per year"
    sentences = [what + (f", for the {settings['cover']} cover." if "cover" in settings else ".")]
    if settings["target"] == "severity":
        sentences.append(cost_basis(results))
    if learnt := [term for term in settings["terms"] if term in results.section("clusters")]:
        sentences.append(
            f"The same claims chose and measured {listed(learnt)}, so its spread is overstated and its "
            "intervals are too narrow."
        )
    return " ".join(sentences)


def cost_basis(results: Results) -> str:
    costs = results.section("costs")
    return Costs(**costs).in_words() if costs else "Cost is neither developed nor trended."


def cost_findings(results: Results) -> Iterator[Item]:
    before, after = results.table("costs/adjustments.csv")[["as_booked", "adjusted"]].sum()
    moved = f"That takes it from {amount(before)} to {amount(after)} ({percent(1, '+')(after / before - 1)})."
    yield Item(f"{cost_basis(results)} {moved}", subject="Costs")


def model_table(results: Results) -> pd.DataFrame:
    """A row per model, measured on the holdout where there is one. Comparable models are together."""
    rows = []
    for name, settings in results.section("models").items():
        metrics = results.metrics(f"models/{name}")
        tested = metrics[sample := tested_on(metrics)]
        basis = {"reported": "Reported frequency", "full": "Uncapped severity"}
        target = (
            basis.get(settings["counts"]) or basis.get(settings["amounts"]) or settings["target"].capitalize()
        )
        rows.append(
            tested
            | {
                "model": name,
                "target": target + (f", {settings['cover']}" if "cover" in settings else ""),
                "sample": sample,
                "parameters": metrics["train"].get("parameters"),
                "gain": 1 - tested["deviance"] / tested["null_deviance"]
                if tested["null_deviance"]
                else np.nan,
                "ratio": tested["actual"] / tested["expected"],
                "margin": 1.96 * tested["std_error"] / tested["expected"],
                "status": status(notes_of(results, "models", name)),
            }
        )
    return pd.DataFrame(rows).sort_values(["target", "deviance"], kind="stable")


def show_model_table(results: Results) -> Html:
    table = model_table(results)
    samples = set(table["sample"])
    columns: dict[str, page.Column] = {
        "model": "Model",
        "target": "Of",
        "parameters": ("Parameters", formats.count),
        "deviance": ("Deviance", fixed(1)),
        "gain": ("Deviance explained", percent(2)),
        "gini": ("Gini", formats.ratio),
        "ratio": ("Actual / expected", percent(1)),
        "margin": ("± at 95%", percent(1)),
        "status": ("", page.status),
    }
    if len(samples) > 1:
        return page.table(
            table.assign(sample=table["sample"].map(SAMPLES)), columns | {"sample": "Measured on"}, "Models"
        )
    return page.table(table, columns, f"Models, on the {SAMPLES[samples.pop()]}")


def model_findings(results: Results) -> Iterator[Item]:
    """One for each thing that is modelled. A failed fit is never ranked."""
    for target, rows in model_table(results).groupby("target", sort=False):
        sound = rows[rows["status"] != "failed"]
        failed = f" The fit of {listed(rows.loc[rows['status'] == 'failed', 'model'])} failed." * (
            len(sound) < len(rows)
        )
        if sound.empty:
            yield Item(failed.strip(), subject=target)
            continue
        best = sound.iloc[0]
        which = (
            f"{best['model']} has the lowest deviance of {len(sound)} models,"
            if len(sound) > 1
            else f"{best['model']} has a deviance"
        )
        gain = f"{percent(1)(abs(best['gain']))} {'below' if best['gain'] >= 0 else 'above'} a flat rate's"
        yield Item(
            f"On the {SAMPLES[best['sample']]}, {which} {gain}, and a Gini of {best['gini']:z.2f}.{failed}",
            subject=target,
        )


def plan_findings(results: Results) -> Iterator[Item]:
    for name in results.section("plans"):
        metrics = results.metrics(f"plans/{name}")
        message = (
            "The average risk premium is "
            f"{amount(metrics['train']['expected'] / metrics['train']['weight'])} a year."
        )
        if held := metrics.get("holdout"):
            prefix = "capped_" if "capped_actual" in held else ""
            actual, expected, error = (held[prefix + key] for key in ("actual", "expected", "std_error"))
            message += (
                f" On the holdout, actual {prefix.replace('_', ' ')}cost is {actual / expected:.0%} "
                "of expected "
                f"(± {1.96 * error / expected:.0%}), with a Gini of {held[prefix + 'gini']:z.2f}."
            )
        failed = status(notes_of(results, "plans", name)) == "failed"
        yield Item(message, "failed" * failed, f"Plan {name}")


def territory_table(results: Results, name: str) -> pd.DataFrame:
    rows = results.table(f"clusters/{name}/assignments.csv").astype({"cluster": int}).groupby("cluster")
    table = rows[["exposure", "actual", "expected"]].sum().assign(locations=rows.size()).reset_index()
    if results.has(file := f"clusters/{name}/holdout.csv"):
        held = results.table(file).astype({"cluster": int}).set_index("cluster")
        table["holdout"] = table["cluster"].map(held["actual"] / held["expected"])
    return table.assign(ratio=table["actual"] / table["expected"])


def cluster_findings(results: Results) -> Iterator[Item]:
    for name in results.section("clusters"):
        table = territory_table(results, name)
        ratio, rows = (
            (table["holdout"], "holdout")
            if "holdout" in table
            else (table["ratio"], "training rows, which flatter them")
        )
        yield Item(
            f"{counted(table['locations'].sum(), 'location')} fall into {len(table)} territories. On the "
            f"{rows}, their "
            f"claims run from {ratio.min():.2f} to {ratio.max():.2f} times what the other factors predict.",
            subject=f"Cluster {name}",
        )


def observed_and_fitted(rows: pd.DataFrame, title: str, target: str) -> Html:
    """From a factor's rows of `by_factor.csv`."""
    words, weight = WORDS[target], rows["weight"]
    rows = rows.assign(
        observed=rows["actual"] / weight,
        fitted=rows["expected"] / weight,
        lower=(rows["expected"] - 1.96 * rows["std_error"]).clip(lower=0) / weight,
        upper=(rows["expected"] + 1.96 * rows["std_error"]) / weight,
    )
    lines = {"observed": "Observed", "fitted": "Fitted"}
    return charts.by_level(
        title,
        rows,
        ("weight", words["weight"]),
        lines,
        words["rate"],
        band="95% by chance",
        percent=target == "frequency",
    )
