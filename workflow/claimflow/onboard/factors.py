"""Guessing rating factors from the policies' remaining columns."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from claimflow.data.factors import Term
from claimflow.onboard.roles import plain_name
from claimflow.study.pricing import Factor

MOST_LEVELS = 30
MOST_BANDS = 7
# With fewer claims than this for each parameter, a first model is mostly noise.
CLAIMS_PER_PARAMETER = 25


@dataclass(frozen=True)
class Candidate:
    name: str
    settings: dict[str, Any]
    codes: np.ndarray
    left_out: str = ""
    """Why it is not a factor."""


def candidates(columns: pd.DataFrame, claims: np.ndarray) -> list[Candidate]:
    """`claims` is each row's number of claims."""
    found: list[Candidate] = []
    for column, values in columns.items():
        name = _name(column, {"intercept", *(each.name for each in found)})
        settings: dict[str, Any] = {"column": column}
        if reason := _unfit(column, values, claims):
            found.append(Candidate(name, settings, np.empty(0), reason))
            continue
        rows = values.to_frame()
        if values.dtype.kind in "if" and values.nunique() > 12:
            settings["bands"] = _bands(name, rows)
        codes = Term.learn(name, Factor(**settings), rows).codes(rows)
        if twin := next(
            (
                each
                for each in found
                if not each.left_out and _alike(columns[each.settings["column"]], values)
            ),
            None,
        ):
            found.append(Candidate(name, {"column": column}, np.empty(0), f"it repeats {twin.name}"))
            continue
        if np.bincount(codes).min() < 30:
            settings["unseen"] = "base"  # so rare a level may fall wholly in the holdout
        found.append(Candidate(name, settings, codes))
    return found


def _bands(name: str, rows: pd.DataFrame) -> list[float]:
    column, values = next(rows.items())
    # Sums insured and the like are rounded to two digits, and ages to one unit.
    skewed = values.min() >= 0 and values.max() > 50 * values.median() > 0
    term = Term(name, Factor(column=column, numeric="log" if skewed else "linear"))
    edges = term.in_bands(rows, MOST_BANDS).factor.bands or []
    if 0 <= (least := values.min()) < min(edges[0], 100) and least % 1 == 0:
        edges = [least, *edges]
    return [int(edge) if edge % 1 == 0 else float(edge) for edge in edges]


def _alike(one: pd.Series, other: pd.Series) -> bool:
    """Whether one is the other under other labels or on another scale, such as its logarithm."""
    one, other = one.iloc[:: -(-len(one) // 20_000)], other.iloc[:: -(-len(one) // 20_000)]
    if (
        one.dtype.kind in "if"
        and other.dtype.kind in "if"
        and min(one.nunique(), other.nunique()) > MOST_LEVELS
    ):
        return bool(abs(one.corr(other, method="spearman")) > 0.98)
    return bool((pd.factorize(one)[0] == pd.factorize(other)[0]).all())


def _name(column: str, taken: set[str]) -> str:
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", unicodedata.normalize("NFKC", column))
    name = re.sub(r"\W+", "_", words).strip("_").lower() or "factor"
    while name in taken:
        name += "_2"
    return name


def _unfit(column: str, values: pd.Series, claims: np.ndarray) -> str:
    distinct = values.nunique(dropna=False)
    if distinct < 2:
        return "it has one value"
    if values.dtype.kind == "M":
        return "it is a date"
    if plain_name(column).startswith("prem"):
        return "it is a premium"
    if claims.any() and not claims.all() and values[claims == 0].nunique(dropna=False) == 1:
        return "it gives the claims away"
    is_code = re.search(r"^id|id$|postcode|zip|insee", plain_name(column))
    if distinct > MOST_LEVELS and (values.dtype.kind not in "if" or is_code):
        return f"it has {distinct:,} levels; group or cluster it"
    return ""


def first_terms(
    factors: list[Candidate], actual: np.ndarray, weight: np.ndarray, claims: float, sizes: bool
) -> list[str]:
    """Forward selection on one-way deviance, each factor judged after those already chosen, and
    charged as by BIC.
    """
    expected, chosen = weight * actual.sum() / weight.sum(), []
    room, waiting = claims / CLAIMS_PER_PARAMETER, list(factors)

    def ratios(factor: Candidate) -> tuple[np.ndarray, np.ndarray]:
        """Each level's actual over expected, and its volume."""
        volume = np.bincount(factor.codes, weight if sizes else expected)
        observed = np.bincount(
            factor.codes, weight * actual / np.where(expected > 0, expected, 1) if sizes else actual
        )
        return np.divide(observed, volume, out=np.ones(len(volume)), where=volume > 0), volume

    def gain(factor: Candidate) -> float:
        ratio, volume = ratios(factor)
        logs = np.log(ratio, out=np.zeros(len(ratio)), where=ratio > 0)
        deviance = 2 * volume @ (ratio - 1 - logs if sizes else ratio * logs - ratio + 1)
        return float(deviance / dispersion - (np.count_nonzero(volume) - 1) * np.log(claims) / 2)

    used = weight > 0
    dispersion = np.mean(weight[used] * (actual[used] / expected[used] - 1) ** 2) if sizes else 1.0
    while waiting := [factor for factor in waiting if factor.codes.max() <= room]:
        if not sizes:
            dispersion = max(1.0, ((actual - expected) ** 2).sum() / expected.sum())
        if gain(best := max(waiting, key=gain)) <= 0:
            break
        expected = expected * np.maximum(ratios(best)[0], 0.05)[best.codes]
        room -= best.codes.max()
        chosen.append(best.name)
        waiting = [factor for factor in waiting if factor is not best]
    return chosen
