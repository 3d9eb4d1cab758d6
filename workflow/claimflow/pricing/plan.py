"""A rating plan: frequency times severity as one multiplicative table that balances to actual cost.

premium per year = base rate × Π relativities, where
base rate = frequency intercept × severity intercept × balance factor × large-loss loading.
"""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.data import store
from claimflow.data.factors import Term, column_of, spelt_as
from claimflow.data.portfolio import Portfolio
from claimflow.errors import FitError
from claimflow.notes import Note, counted
from claimflow.pricing.model import Model
from claimflow.study.pricing import Costs

RELATIVITY_COLUMNS = [
    *("cover", "factor", "level", "form", "relativity"),
    *("column", "lower", "upper", "values", "frequency", "severity", "exposure", "note"),
]
BOOTSTRAP_DRAWS = 4000
LARGE_IMBALANCE = 0.02


@dataclass(frozen=True)
class RatingPlan:
    frequency: Model
    severity: Model
    relativities: pd.DataFrame
    summary: dict[str, float]
    notes: list[Note]

    def before_loading(self, rows: pd.DataFrame) -> NDArray[np.float64]:
        """Expected cost per year on the severity model's basis, which is capped where there is a cap."""
        return self.summary["balance_factor"] * self.frequency.predict(rows) * self.severity.predict(rows)

    def save(self, folder: Path) -> None:
        store.write_csv(self.relativities, folder / "relativities.csv")
        store.write_csv(
            pd.DataFrame(self.summary.items(), columns=["metric", "value"]), folder / "balance.csv"
        )
        store.write_notes(self.notes, folder / "notes.csv")


def build_plan(
    frequency: Model, severity: Model, portfolio: Portfolio, seed: int, costs: Costs | None = None
) -> RatingPlan:
    training = portfolio.of_cover(frequency.settings.cover).training()
    rows, basis = training.policies, training.amount_column(severity.settings.amounts)
    modelled = float(rows["exposure"] @ (frequency.predict(rows) * severity.predict(rows)))
    actual, on_basis = float(rows["amount"].sum()), float(rows[basis].sum())
    if on_basis <= 0:
        raise FitError(
            "The training rows' claims cost nothing in total, net of recoveries. Check the amounts."
        )
    summary = {
        "exposure": float(rows["exposure"].sum()),
        "modelled_cost": modelled,
        "balance_factor": on_basis / modelled,
        "capped_cost": on_basis,
        "large_loss_loading": actual / on_basis,
        "actual_cost": actual,
    }
    if basis == "capped_amount":
        summary |= _loading_interval(training, np.random.default_rng(seed))
    table = _relativities(frequency, severity, rows, actual / modelled)
    summary["base_rate"] = float(table["relativity"].iloc[0])
    return RatingPlan(
        frequency, severity, table, summary, _notes(frequency, severity, training, summary, costs)
    )


def _loading_interval(training: Portfolio, rng: np.random.Generator) -> dict[str, float]:
    """A 95% Poisson bootstrap interval. The many claims under the cap are summed by a normal draw."""
    claims, _ = training.costed_claims()
    claims = claims.sort_values("amount", kind="stable")
    full, capped = claims["amount"].to_numpy(), claims["capped_amount"].to_numpy()
    large = full > capped
    excess, limit, small = (full - capped)[large], capped[large], capped[~large]
    rest = training.policies["capped_amount"].sum() - limit.sum()
    loadings = np.empty(BOOTSTRAP_DRAWS)
    for i, below in enumerate(rng.normal(rest, np.sqrt(small @ small), BOOTSTRAP_DRAWS)):
        times = rng.poisson(1, len(excess))
        loadings[i] = 1 + times @ excess / max(below + times @ limit, capped[0])
    lower, upper = np.quantile(loadings, [0.025, 0.975])
    return {"large_claims": float(large.sum()), "loading_lower": float(lower), "loading_upper": float(upper)}


def _relativities(frequency: Model, severity: Model, rows: pd.DataFrame, adjustment: float) -> pd.DataFrame:
    tables = {"frequency": frequency.parameters(), "severity": severity.parameters()}
    fitted = {name: table.set_index(["term", "level"]).sort_index() for name, table in tables.items()}
    base = {name: float(table.loc[("intercept", ""), "relativity"]) for name, table in fitted.items()}
    lines = []
    terms = {term.name: term for term in severity.terms} | {term.name: term for term in frequency.terms}
    for name in dict.fromkeys(term.name for term in (*frequency.terms, *severity.terms)):
        term, table = terms[name], _levels(terms[name], rows)
        flags = pd.Series("", table.index)
        for part, parameters in fitted.items():
            found = parameters.reindex([(name, level) for level in table["level"]]).reset_index(drop=True)
            table[part] = found["relativity"].fillna(0.0 if term.factor.numeric == "log" else 1.0)
            flags += (f"{part.capitalize()}: " + found["note"].astype("str").replace("", None) + " ").fillna(
                ""
            )
            if not term.factor.numeric:
                # The two models have different bases only if the usual one lacks claims in one of them.
                at_base = float(table.loc[table["level"] == term.base, part].iloc[0])
                table[part], base[part] = table[part] / at_base, base[part] * at_base
        both = table[["frequency", "severity"]]
        combined = both.sum(axis=1) if term.factor.numeric == "log" else both.prod(axis=1)
        lines.append(
            table.assign(factor=name, column=term.factor.column, relativity=combined, note=flags.str.strip())
        )
    rate = base["frequency"] * base["severity"] * adjustment
    first = {
        "factor": "base_rate",
        "form": "base",
        "relativity": rate,
        "exposure": rows["exposure"].sum(),
        **base,
    }
    table = pd.concat([pd.DataFrame([first]), *lines], ignore_index=True)
    return table.assign(cover=frequency.settings.cover or "all").reindex(columns=RELATIVITY_COLUMNS)


def _levels(term: Term, rows: pd.DataFrame) -> pd.DataFrame:
    """Each level with what selects it, so that the table alone gives the premium."""
    factor, column = term.factor, column_of(rows, term.factor.column)
    if factor.numeric:
        lower, upper = factor.clip or (np.nan, np.nan)
        blank = f"A blank is {factor.fill}." if factor.fill else None
        return pd.DataFrame(
            [{"level": "", "form": term.form, "lower": lower, "upper": upper, "values": blank}]
        )
    table = pd.DataFrame({"level": term.levels, "form": "level"})
    table["exposure"] = np.bincount(term.codes(rows), rows["exposure"], len(term.levels))
    if factor.bands:
        edges = np.array([term.bands().get(level, (np.nan, np.nan)) for level in term.levels])
        if factor.clip:
            edges[edges[:, 0] <= factor.clip[0], 0], edges[edges[:, 1] > factor.clip[1], 1] = np.nan, np.nan
        table[["lower", "upper"]] = np.where(np.isinf(edges), np.nan, edges)
    members = {
        level: [spelt_as(value, column) for value in values]
        for level, values in (factor.groups or {}).items()
    }
    table["values"] = [
        json.dumps(members[level], ensure_ascii=False) if level in members else None for level in term.levels
    ]
    return table


def _notes(
    frequency: Model, severity: Model, training: Portfolio, summary: dict[str, float], costs: Costs | None
) -> list[Note]:
    notes = [
        Note(note.level, f"Its {model.settings.target} model: {note.message}")
        for model in (frequency, severity)
        for note in model.notes
        if note.level == "failed"
    ]
    if abs(summary["balance_factor"] - 1) > LARGE_IMBALANCE:
        notes.append(
            Note(
                "warning",
                f"Frequency times severity had to be scaled by {summary['balance_factor']:.3f} to meet "
                "actual cost. "
                "Look for recoveries, amounts without a claim, or a term that the severity model lacks.",
            )
        )
    if summary.get("loading_upper", 0) > 1.1 * summary.get("loading_lower", np.inf):
        notes.append(
            Note(
                "warning",
                f"The large-loss loading of {summary['large_loss_loading'] - 1:.1%} rests on "
                f"{counted(summary['large_claims'], 'claim')}; its 95% interval is "
                f"{summary['loading_lower'] - 1:.1%} to {summary['loading_upper'] - 1:.1%}.",
            )
        )
    claims = training.claims
    if (
        not (costs and costs.develop_with)
        and claims is not None
        and "open" in claims
        and claims["open"].any()
    ):
        message = (
            f"{counted(claims['open'].sum(), 'training claim')} still open. Cost is as it stands, without "
            "development or unreported claims. To allow for them, see costs.develop_with."
        )
        notes.append(Note("warning", message))
    return notes
