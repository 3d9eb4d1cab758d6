"""The generalised linear model with a log link: log μ = Xβ, Var(y) = φ·V(μ)/w.

Poisson for frequency, with φ = 1; gamma for severity, with Pearson's φ. Cov(β) = φ·(XᵀWX)⁻¹ with
W = w·μ²/V(μ). Anderson et al., A Practitioner's Guide to Generalized Linear Models.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from claimflow.data.factors import Term
from claimflow.data.portfolio import Sample
from claimflow.errors import FitError, listed
from claimflow.notes import Level, Note, counted
from claimflow.pricing.families import FAMILIES, Array, Family
from claimflow.pricing.model import PARAMETER_COLUMNS, Model
from claimflow.study.pricing import GlmSettings

if TYPE_CHECKING:
    from claimflow.pricing.design import Design

Z95 = 1.959963984540054
# In standard errors: the most that a further Newton step may move the estimates of a converged fit.
CONVERGED = 1e-3
# A level known no better than to a factor of e^10 has been driven towards zero or infinity.
UNSTABLE = 10.0
THIN = 10
OVERDISPERSED = 1.5
NO_CLAIMS = "No claim in the training rows, so it is priced with the base level."


@dataclass(frozen=True, eq=False)
class Glm(Model):
    settings: GlmSettings
    terms: tuple[Term, ...]
    notes: tuple[Note, ...]
    coefficients: pd.DataFrame
    facts: dict[str, float]

    @property
    def family(self) -> Family:
        return FAMILIES[self.settings.chosen_family]

    @classmethod
    def fit(cls, sample: Sample, terms: Sequence[Term], settings: GlmSettings, seed: int) -> Self:
        from claimflow.pricing.design import build_design  # tabmat is slow to import, and scoring needs none

        design = build_design(sample, terms)
        estimate, variance, converged = _maximise(design, settings.chosen_family)
        coefficients = _labelled(design).assign(estimate=0.0, std_error=np.nan)
        coefficients.loc[design.fitted, "estimate"] = estimate
        model = cls(settings, design.terms, (), coefficients, {})
        facts = model._facts(sample, len(design.fitted))
        coefficients.loc[design.fitted, "std_error"] = np.sqrt(variance * facts.get("dispersion", np.nan))
        return replace(
            model, facts=facts, notes=tuple(_review(coefficients, design.reach(), converged, facts))
        )

    def predict(self, rows: pd.DataFrame) -> Array:
        estimates = dict(list(self.coefficients.groupby("term")["estimate"]))
        linear = np.full(len(rows), estimates["intercept"].iloc[0])
        for term in self.terms:
            beta = estimates[term.name].to_numpy()
            linear += beta[0] * term.regressor(rows) if term.factor.numeric else beta[term.codes(rows)]
        return np.exp(linear)

    def deviance(self, sample: Sample, mean: Array) -> float:
        return float(sample.weight @ self.family.unit_deviance(sample.response, mean))

    def log_likelihood(self, sample: Sample) -> float | None:
        if not (dispersion := self.facts.get("likelihood_dispersion")):
            return None
        mean = self.predict(sample.rows)
        return float(self.family.log_density(sample.response, mean, sample.weight, dispersion).sum())

    def statistics(self) -> dict[str, float]:
        return self.facts

    def parameters(self) -> pd.DataFrame:
        table = self.coefficients.assign(part="mean")
        forms = {term.name: term.form for term in self.terms}
        table["form"] = table["term"].map(forms).fillna("base")
        # A power's relativity is the exponent itself: the mean goes as the value to that power.
        power = table["form"] == "power"
        with np.errstate(over="ignore"):
            for name, z in (("relativity", 0), ("lower", -Z95), ("upper", Z95)):
                linear = table["estimate"] + (z * table["std_error"] if z else 0)
                table[name] = linear.where(power, np.exp(linear))
        return table[PARAMETER_COLUMNS]

    def state(self, folder: Path) -> dict[str, Any]:
        table = self.coefficients.astype(object).where(self.coefficients.notna(), None)
        return {"facts": self.facts, "coefficients": table.to_dict("records")}

    @classmethod
    def restore(cls, state: dict[str, Any], folder: Path, **common: Any) -> Self:
        coefficients = pd.DataFrame(state["coefficients"]).astype({"estimate": float, "std_error": float})
        return cls(coefficients=coefficients, facts=state["facts"], **common)

    def _facts(self, sample: Sample, rank: int) -> dict[str, float]:
        """Measured on the rows, not on the cells that they were merged into."""
        mean, family = self.predict(sample.rows), self.family
        facts: dict[str, float] = {"parameters": rank, "df_resid": len(mean) - rank}
        if facts["df_resid"] > 0:
            pearson = sample.weight @ ((sample.response - mean) ** 2 / mean**family.power)
            facts["pearson_dispersion"] = float(pearson / facts["df_resid"])
        if family.likeliest_dispersion is None:
            facts |= {"dispersion": 1.0, "likelihood_dispersion": 1.0}
        elif facts["df_resid"] > 0:
            facts["dispersion"] = facts["pearson_dispersion"]
            facts["likelihood_dispersion"] = family.likeliest_dispersion(
                self.deviance(sample, mean), sample.weight
            )
        likelihood = replace(self, facts=facts).log_likelihood(sample)
        if likelihood is not None:
            facts["aic"] = 2 * (rank + (family.likeliest_dispersion is not None) - likelihood)
        return facts


def _maximise(design: "Design", family: str) -> tuple[Array, Array, bool]:
    """Estimates, their variances at φ = 1, and whether the score is zero there."""
    from glum import GeneralizedLinearRegressor

    # With an average of 1, the solver's tolerances mean the same in any currency.
    average = np.average(design.response, weights=design.weight)
    matrix, beta, mean = design.matrix(), np.array([np.log(average)]), np.full(len(design.weight), average)
    try:
        if matrix is not None and np.ptp(design.response) == 0:
            beta = np.append(beta, np.zeros(matrix.shape[1]))  # glum refuses a response that does not vary
        elif matrix is not None:
            solver = GeneralizedLinearRegressor(
                family=family, link="log", alpha=0, solver="irls-ls", gradient_tol=1e-10, max_iter=100
            )
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # convergence is judged below, in standard errors
                solver.fit(matrix, design.response / average, sample_weight=design.weight)
            beta = np.append(beta + solver.intercept_, solver.coef_)
            mean = np.exp(beta[0] + matrix.matvec(beta[1:]))
        working = design.weight * mean ** (2 - FAMILIES[family].power)
        covariance = np.linalg.inv(design.information(working))
    except np.linalg.LinAlgError:
        raise FitError(
            "The terms are so nearly aliased, or some cells so empty of claims, that the fit has "
            "no solution. "
            "Group sparse levels or remove a term."
        ) from None
    residual = working * (design.response / mean - 1)
    score = np.append(residual.sum(), [] if matrix is None else matrix.transpose_matvec(residual))
    transform = design.unstandardise()
    variance = np.abs(((transform @ covariance) * transform).sum(axis=1))
    return transform @ beta, variance, bool(abs(score @ covariance @ score) < CONVERGED**2)


def _labelled(design: "Design") -> pd.DataFrame:
    rows = [("intercept", "")] + [
        (term.name, level) for term in design.terms for level in term.levels or [""]
    ]
    table = pd.DataFrame(rows, columns=["term", "level"]).assign(status=design.status.astype(str), note="")
    table.loc[table["status"] == "no claims", "note"] = NO_CLAIMS
    for column, causes in design.aliases.items():
        names = [" ".join(rows[cause]).strip() for cause in causes if cause]
        cause = f"It follows from {listed(names)}" if names else "It does not vary"
        table.loc[column, "note"] = f"{cause}, so it has no effect of its own."
    return table


def _review(table: pd.DataFrame, reach: Array, converged: bool, facts: dict[str, float]) -> list[Note]:
    """Marks in the table what cannot be trusted, and sums it up."""
    notes = []
    unstable = table["std_error"] * reach > UNSTABLE * np.sqrt(facts.get("dispersion", 1))
    table.loc[unstable, ["status", "note"]] = (
        "unstable",
        "Cells without claims drive it towards 0 or infinity.",
    )
    thin = (table["status"] == "ok") & (table["level"] != "") & (2 * Z95 * table["std_error"] > np.log(THIN))
    table.loc[thin, "note"] = f"Its 95% interval spans a factor of over {THIN}."
    for term, rows in table[thin].groupby("term", sort=False):
        which = f"{counted(len(rows), 'level')} ({listed(rows['level'])})"
        notes.append(
            Note("warning", f"{term}: {which} known no better than to a factor of {THIN}. Consider grouping.")
        )
    if not converged:
        table.loc[table["status"] == "ok", ["status", "note"]] = "failed", "The fit did not converge."
        notes.append(Note("failed", "The fit did not converge. Group sparse levels, or remove a term."))
    wording: dict[str, tuple[Level, str]] = {
        "aliased": ("warning", "aliased with earlier terms, and left at a relativity of 1"),
        "no claims": ("warning", "without a claim in the training rows, and priced with the base level"),
        "unstable": ("failed", "driven towards zero or infinity by cells without claims. Group them"),
    }
    for (status, term), rows in table[table["status"].isin(wording)].groupby(["status", "term"], sort=False):
        level, words = wording[status]
        which = (
            f"{counted(len(rows), 'level')} ({listed(rows['level'])})"
            if rows["level"].any()
            else "its slope is"
        )
        notes.append(Note(level, f"{term}: {which} {words}."))
    if "dispersion" not in facts:
        notes.append(
            Note("warning", "There are as many parameters as claims, so there are no standard errors.")
        )
    elif (pearson := facts.get("pearson_dispersion", 1)) > OVERDISPERSED * facts["dispersion"]:
        notes.append(
            Note(
                "warning",
                f"Counts vary {pearson:.1f} times as much as a Poisson's (Pearson's statistic), so "
                "standard errors "
                f"may be too small, by up to a factor of {np.sqrt(pearson):.1f}.",
            )
        )
    return notes
