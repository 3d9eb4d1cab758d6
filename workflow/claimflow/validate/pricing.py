"""Models and plans against actual experience, on the training rows and on the holdout."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from claimflow.data import store
from claimflow.data.factors import Term
from claimflow.data.portfolio import Portfolio, Sample
from claimflow.notes import Note, counted
from claimflow.pricing.model import Model
from claimflow.pricing.plan import RatingPlan
from claimflow.validate.ranking import Array, Ranking

# In standard errors. Wider than 2, because a study makes many such comparisons.
BEYOND_NOISE = 3
NO_HOLDOUT = Note("info", "Nothing is held out, so it is measured only on the rows that it was fitted to.")


@dataclass(frozen=True)
class Noise:
    """How far actual strays from expected by chance: a variance of φ·weight·rateᵖ, with φ from
    the training rows.
    """

    power: int
    dispersion: float
    relative_variance: float
    """Of the training rows' total, which sets the level of every prediction."""

    @classmethod
    def of(cls, training: Sample, rate: Array, power: int, least: float = 0) -> Self:
        expected, volume = rate * training.weight, training.weight @ rate**power
        dispersion = max(least, ((training.actual - expected) ** 2).sum() / volume)
        return cls(power, dispersion, dispersion * volume / expected.sum() ** 2)

    def compared(self, sample: Sample, rate: Array) -> pd.DataFrame:
        variance = self.dispersion * sample.weight * rate**self.power
        return pd.DataFrame(
            {
                "weight": sample.weight,
                "actual": sample.actual,
                "expected": rate * sample.weight,
                "variance": variance,
            }
        )

    def totals(self, rows: pd.DataFrame, sample: str) -> dict[str, float]:
        """`std_error` is that of actual less expected."""
        totals = rows.sum().to_dict()
        fitting = self.relative_variance * totals["expected"] ** 2 if sample == "holdout" else 0
        return {"rows": len(rows), "std_error": np.sqrt(totals.pop("variance") + fitting), **totals}


@dataclass
class Validation:
    metrics: dict[str, dict[str, float]] = field(default_factory=dict)
    tables: dict[str, list[pd.DataFrame]] = field(default_factory=lambda: defaultdict(list))
    notes: list[Note] = field(default_factory=list)

    def add(
        self, name: str, sample: Sample, rate: Array, terms: Iterable[Term], noise: Noise
    ) -> dict[str, float]:
        """Adds a sample's exhibits, and returns its totals."""
        ranking = Ranking.of(rate, sample.weight, sample.actual)
        rows = noise.compared(sample, rate)
        found = {
            "lift": [ranking.lift()],
            "lorenz": [ranking.lorenz()],
            "by_factor": [_by_level(term, sample, rows) for term in terms],
        }
        for title, tables in found.items():
            self.tables[title] += [table.assign(sample=name)[["sample", *table]] for table in tables]
        return noise.totals(rows, name) | {"gini": ranking.gini()}

    def save(self, folder: Path) -> None:
        rows = [(sample, *pair) for sample, values in self.metrics.items() for pair in values.items()]
        store.write_csv(pd.DataFrame(rows, columns=["sample", "metric", "value"]), folder / "metrics.csv")
        for title, tables in self.tables.items():
            if tables:
                store.write_csv(pd.concat(tables), folder / f"{title}.csv")
        store.write_notes(self.notes, folder / "validation_notes.csv")


def validate_model(model: Model, portfolio: Portfolio) -> Validation:
    parts = portfolio.of_cover(model.settings.cover).samples()
    samples = {name: part.sample(model.settings) for name, part in parts.items()}
    terms = [term.in_bands(parts["train"].policies) for term in model.terms]
    # The null model keeps the exposure, and is itself fitted on the training rows alone.
    flat = np.average(samples["train"].response, weights=samples["train"].weight)
    result = Validation()
    for name, sample in samples.items():
        if not len(sample.weight):
            result.notes.append(Note("warning", "The holdout has no claim to measure it on."))
            continue
        rate = model.predict(sample.rows)
        if name == "train":
            counts = model.settings.target == "frequency"
            noise = Noise.of(sample, rate, 1, least=1) if counts else Noise.of(sample, rate, 2)
        metrics = result.add(name, sample, rate, terms, noise)
        metrics["deviance"] = model.deviance(sample, rate)
        metrics["null_deviance"] = model.deviance(sample, np.full(len(rate), flat))
        if (likelihood := model.log_likelihood(sample)) is not None:
            metrics["log_likelihood"] = likelihood
        result.metrics[name] = metrics | (model.statistics() if name == "train" else {})
    if holdout := result.metrics.get("holdout"):
        result.notes += _balance(holdout) + _unseen(model.terms, parts["holdout"].policies)
        if model.terms and holdout["deviance"] >= holdout["null_deviance"]:
            result.notes.append(
                Note(
                    "warning",
                    "On the holdout it does no better than one rate for all. Its terms may be fitting noise.",
                )
            )
    elif "holdout" not in samples:
        result.notes.append(NO_HOLDOUT)
    return result


def validate_plan(plan: RatingPlan, portfolio: Portfolio) -> Validation:
    """The exhibits are on cost before the large-loss loading, where a few claims cannot swamp them."""
    parts = portfolio.of_cover(plan.frequency.settings.cover).samples()
    distinct = {term.name: term for term in (*plan.frequency.terms, *plan.severity.terms)}
    terms = [term.in_bands(parts["train"].policies) for term in distinct.values()]
    basis, result = portfolio.amount_column(plan.severity.settings.amounts), Validation()
    for name, part in parts.items():
        rows, exposure = part.policies, part.policies["exposure"].to_numpy()
        rate, loading = plan.before_loading(rows), plan.summary["large_loss_loading"]
        full, on_basis = (
            Sample(rows, rows[column].to_numpy() / exposure, exposure) for column in ("amount", basis)
        )
        if name == "train":
            noise, full_noise = Noise.of(on_basis, rate, 1), Noise.of(full, rate * loading, 1)
        metrics = shown = result.add(name, on_basis, rate, terms, noise)
        if basis == "capped_amount":
            metrics = full_noise.totals(full_noise.compared(full, rate * loading), name)
            metrics["gini"] = Ranking.of(rate, exposure, full.actual).gini()
            metrics |= {f"capped_{key}": shown[key] for key in ("actual", "expected", "std_error", "gini")}
        result.metrics[name] = metrics
    result.notes += _balance(shown) if "holdout" in parts else [NO_HOLDOUT]
    return result


def _by_level(term: Term, sample: Sample, rows: pd.DataFrame) -> pd.DataFrame:
    codes, labels = term.labelled(sample.rows)
    if term.factor.bands:
        rows = rows.assign(value=term.numbers(sample.rows) * sample.weight)
    table = rows.groupby(codes).sum()
    table = table.groupby(np.array(labels, dtype=object)[table.index], sort=False).sum()
    order = labels if term.factor.bands else dict.fromkeys([*term.levels, *sorted(table.index)])
    table = table.loc[[level for level in order if level in table.index]].rename_axis("level").reset_index()
    table.insert(0, "factor", term.name)
    table["std_error"] = np.sqrt(table.pop("variance"))
    table["mean_value"] = table.pop("value") / table["weight"] if term.factor.bands else np.nan
    return table


def _balance(holdout: dict[str, float]) -> list[Note]:
    if abs(holdout["actual"] - holdout["expected"]) <= BEYOND_NOISE * holdout["std_error"]:
        return []
    ratio = holdout["actual"] / holdout["expected"]
    return [Note("warning", f"On the holdout, actual is {ratio:.1%} of expected, which is more than noise.")]


def _unseen(terms: Iterable[Term], rows: pd.DataFrame) -> list[Note]:
    counts = {term: int((term.known_codes(rows) < 0).sum()) for term in terms if term.factor.unseen}
    return [
        Note(
            "warning",
            f"{term.name}: {counted(count, 'holdout row')} with a level that the training rows lack, priced "
            f"as '{term.factor.unseen}'.",
        )
        for term, count in counts.items()
        if count
    ]
