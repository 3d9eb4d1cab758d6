"""The library for notebooks: the workflow's own methods, on data frames."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from claimflow.data import names
from claimflow.data.portfolio import Portfolio
from claimflow.errors import DataError, StudyError, suggest
from claimflow.pricing.fitting import fit, load_model
from claimflow.pricing.model import Model
from claimflow.provenance.workflow import ROOT
from claimflow.reserving.estimate import Estimate, estimate
from claimflow.reserving.triangle import Triangle
from claimflow.study.load import load_study, settings_from
from claimflow.study.pricing import AnyModel, Factor
from claimflow.study.reserving import AnyReserve

__all__ = ["SNAKEFILE", "Triangle", "fit_model", "load_model", "load_study", "reserve"]
SNAKEFILE = str(ROOT / "Snakefile")
"""For a `module` in a Snakefile of your own."""


def fit_model(
    policies: pd.DataFrame,
    *,
    columns: Mapping[str, str],
    factors: Mapping[str, Mapping[str, Any]] | None = None,
    seed: int = 0,
    **settings: Any,
) -> Model:
    """Fits a model to all the rows, which must be clean already.

    `columns` names the `exposure`, the `claim_count` and, for severity, the `amount`. `factors` and the
    other settings are those of a study file.
    """
    model = settings_from(AnyModel, settings)
    defined = settings_from(dict[str, Factor], dict(factors or {}), "factors")
    if unknown := [term for term in model.terms if term not in defined]:
        raise StudyError(f"terms: no factor is called '{unknown[0]}'. {suggest(unknown[0], defined)}")
    if model.cover is not None:
        raise StudyError("cover: pass only that cover's rows instead.")
    required = {"exposure", "claim_count", *(["amount"] if model.target == "severity" else [])}
    if not required <= set(columns) <= {*required, "amount"}:
        raise StudyError("columns: name exposure, claim_count and, for severity, amount, and nothing else.")
    rows = policies.rename(columns=lambda name: names.kept_as(str(name), ())).reset_index(drop=True)
    rows = rows.assign(
        row=policies.index, **{role: _measure(policies, name) for role, name in columns.items()}
    )
    if (idle := (rows["exposure"] == 0) & (rows["claim_count"] > 0)).any():
        raise DataError(
            f"policies, row {rows['row'][idle].iloc[0]}: claims without exposure. Correct or drop it."
        )
    if "amount" in rows:
        if (stray := (rows["amount"] > 0) & (rows["claim_count"] == 0)).any():
            raise DataError(
                f"policies, row {rows['row'][stray].iloc[0]}: an amount without a claim. Correct it."
            )
        rows["claims_with_amount"] = rows["claim_count"].where(rows["amount"] > 0, 0)
    return fit(Portfolio(rows), model, defined, seed)


def _measure(policies: pd.DataFrame, name: str) -> np.ndarray:
    if name not in policies:
        raise DataError(f"The policies have no column '{name}'. {suggest(name, map(str, policies.columns))}")
    values = pd.to_numeric(policies[name], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if (wrong := ~(np.isfinite(values) & (values >= 0))).any():
        where = f"policies, column '{name}', row {policies.index[wrong][0]}"
        raise DataError(
            f"{where}: '{policies[name][wrong].iloc[0]}' is not a number of 0 or more. Correct it."
        )
    return values


def reserve(triangle: Triangle, *, seed: int = 0, **settings: Any) -> Estimate:
    """Projects one triangle. The settings are those of a study file's reserve."""
    if len(triangle.values) == 1:
        settings.setdefault("measure", *triangle.values)
    typed = settings_from(AnyReserve, settings)
    if typed.measure not in triangle.values:
        raise DataError(f"The triangle has no {typed.measure} amounts.")
    if typed.source or typed.segments or typed.periods:
        raise StudyError("source, segments and periods choose a triangle in a study; here it is given.")
    return estimate(triangle, typed, seed)
