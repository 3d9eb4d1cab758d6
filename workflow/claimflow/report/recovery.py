"""The study's estimates beside the simulated insurer's truth."""

import numpy as np
import pandas as pd

from claimflow.data import names, store
from claimflow.data.factors import Term
from claimflow.report.results import Results

TRUTH = "raw/motor/truth"


def relativities(results: Results) -> pd.DataFrame:
    """Each fitted level or power that has one true value: the model has a cover, and no band
    straddles a step.
    """
    rows = []
    for name, settings in results.section("models").items():
        truth = results.table(
            f"{TRUTH}/relativities.csv", cover=settings.get("cover"), target=settings["target"]
        )
        fitted = results.table(f"models/{name}/coefficients.csv", status="ok")
        terms = map(Term.from_json, store.read_json(results.root / f"models/{name}/model.json")["terms"])
        for term in terms:
            own = truth[truth["column"].map(names.folded) == names.folded(term.factor.column)]
            if own.empty:
                continue
            for _, row in fitted[fitted["term"] == term.name].iterrows():
                rows.append({**row, "model": name, "truth": _true_value(term, row["level"], own)})
    table = pd.DataFrame(
        rows, columns=["model", "term", "level", "form", "relativity", "lower", "upper", "truth"]
    )
    table = table.dropna(subset="truth")
    return table.assign(inside=(table["lower"] <= table["truth"]) & (table["truth"] <= table["upper"]))


def _true_value(term: Term, level: str, truth: pd.DataFrame) -> float:
    form, values = truth["form"].iloc[0], truth.set_index("level")["relativity"]
    if form == "power":
        return float(values.iloc[0]) if term.factor.numeric == "log" else np.nan
    if form == "level":
        return float(values.get(level, np.nan) / values.get(term.base, np.nan))
    if not term.factor.bands:
        return np.nan
    edges = values.index.astype(float)

    def within(band: str) -> float:
        low, high = term.bands().get(band, (-np.inf, np.inf))
        step = max(edges.searchsorted(low, "right") - 1, 0)
        return float(values.iloc[step]) if high <= np.append(edges, np.inf)[step + 1] else np.nan

    return within(level) / within(term.base)


def territories(results: Results) -> dict[str, pd.DataFrame]:
    """For each cluster of postcodes, its assignments with the `true` territory and its `relativity`."""
    truth = results.table(f"{TRUTH}/territories.csv").rename(columns={"cluster": "true"})
    joined = {
        name: results.table(f"clusters/{name}/assignments.csv").merge(truth, on="location")
        for name in results.section("clusters")
    }
    return {name: rows for name, rows in joined.items() if len(rows)}


def share_placed(rows: pd.DataFrame) -> float:
    overlap = rows.groupby(["cluster", "true"])["exposure"].sum()
    return float(overlap.groupby("cluster").max().sum() / overlap.sum())


def run_off(results: Results) -> pd.DataFrame:
    """Reserves by cover and whole accident year, against the final cost of those years."""
    truth, rows = results.table(f"{TRUTH}/ultimates.csv").set_index(["segment", "origin"])["ultimate"], []
    year_end = results.section("valuation_dates").get("records", "").endswith("-12-31")
    for name, settings in results.section("reserves").items():
        if "net_of" in settings or settings["measure"].endswith("_count"):
            continue
        if (
            not year_end
            or not settings["triangles"].startswith("accident-year-")
            or "ending" in settings["triangles"]
        ):
            continue
        origins = results.table(f"reserves/{name}/by_origin.csv").set_index(["segment", "origin"]).index
        true = truth.reindex(origins).groupby("segment").sum(min_count=1)
        totals = results.table(f"reserves/{name}/totals.csv")
        rows += totals.assign(method=name, truth=totals["segment"].map(true)).to_dict("records")
    table = pd.DataFrame(rows, columns=["segment", "method", "ultimate", "std_error", "truth", "status"])
    table = table.dropna(subset="truth").sort_values("segment", kind="stable")
    gap = table["ultimate"] - table["truth"]
    return table.assign(
        gap=gap / table["truth"], errors=gap / table["std_error"].where(table["std_error"] > 0)
    )


def defects(results: Results) -> pd.DataFrame:
    found = results.table("clean/quarantine.csv").groupby(["table", "reason"]).size().rename("found")
    return results.table(f"{TRUTH}/defects.csv").join(found, on=["table", "reason"]).fillna({"found": 0})
