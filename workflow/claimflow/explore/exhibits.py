"""One-way experience, claim sizes and association between factors, on all clean rows and cover by cover."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.data.attach import totals_by_policy
from claimflow.data.earning import earned_by_period
from claimflow.data.factors import Term
from claimflow.data.portfolio import Portfolio
from claimflow.notes import Note
from claimflow.study.pricing import Factor
from claimflow.study.tables import Periods

STRONG = 0.7
SIZE_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99, 0.999)
_SUMMED = ["exposure", "claim_count", "claims_with_amount", "amount", "capped_amount", "premium"]


def explore_portfolio(portfolio: Portfolio, factors: Mapping[str, Factor]) -> dict[str, pd.DataFrame]:
    tables: dict[str, list[pd.DataFrame]] = {}
    for cover in [*portfolio.covers()] or (None,):
        part = portfolio.of_cover(cover).training()
        rows = part.policies
        # A base or an unseen level need not be present in every cover, and no exhibit uses one.
        free = {"base": None, "unseen": None, "ungrouped": "level"}
        terms = [
            Term.learn(name, factor.model_copy(update=free), rows).in_bands(rows)
            for name, factor in factors.items()
        ]
        codes = {term.name: term.codes(rows) for term in terms}
        found = {
            "totals": [experience(rows, np.zeros(len(rows), dtype=int), ("all",)).drop(columns="level")],
            "one_way": [
                experience(rows, codes[term.name], term.levels).assign(
                    factor=term.name, kind="bands" if term.factor.bands else "levels"
                )
                for term in terms
            ],
            "associations": [_associations(codes, rows["exposure"].to_numpy())] if len(terms) > 1 else [],
        }
        if "period" in rows:
            period = Term.learn("period", Factor(column="period"), rows[["period", "exposure"]])
            found["by_period"] = [experience(rows, period.codes(rows[["period"]]), period.levels)]
        if "on_risk_from" in rows:
            found["earned"] = [_by_calendar_year(part)]
        if "claims_with_amount" in rows:
            claims, count = part.costed_claims()
            found |= {
                name: [table]
                for name, table in claim_sizes(claims["amount"].to_numpy() / count, count).items()
            }
        for name, parts in found.items():
            tables.setdefault(name, []).extend(table.assign(cover=cover or "all") for table in parts)
    return {name: _keys_first(pd.concat(parts, ignore_index=True)) for name, parts in tables.items() if parts}


def _by_calendar_year(part: Portfolio) -> pd.DataFrame:
    """Exposure and premium in the year that they were earned, and claims in the year of the loss."""
    years = earned_by_period(part.policies, Periods(), []).set_index("origin").drop(columns="origin_month")
    if part.claims is not None and "loss_date" in part.claims:
        by_year = part.claims.assign(policy_row=part.claims["loss_date"].dt.year.astype(str))
        years = years.assign(**totals_by_policy(by_year, years.index))
    return experience(years.reset_index(drop=True), np.arange(len(years)), tuple(years.index))


def _keys_first(table: pd.DataFrame) -> pd.DataFrame:
    return table[
        list(dict.fromkeys([*(key for key in ("cover", "factor", "level") if key in table), *table]))
    ]


def experience(rows: pd.DataFrame, codes: NDArray[np.intp], levels: tuple[str, ...]) -> pd.DataFrame:
    """Frequency counts the claims that severity averages, so that their product is the pure premium."""
    table = rows.filter(_SUMMED).groupby(codes).sum().reindex(range(len(levels)), fill_value=0)
    table.insert(0, "level", levels)
    if "claim_count" in table:
        count = table.get("claims_with_amount", table["claim_count"])
        table["frequency"] = count / table["exposure"]
        table["reported_frequency"] = table["claim_count"] / table["exposure"]
    if "amount" in table:
        if "claim_count" in table:
            table["severity"] = table["amount"] / count.where(count > 0)
        table["pure_premium"] = table["amount"] / table["exposure"]
    return table


def claim_sizes(size: NDArray[np.float64], count: NDArray[np.float64]) -> dict[str, pd.DataFrame]:
    """Quantiles, and a histogram on a log scale with four bins to each power of ten."""
    if not len(size):
        return {}
    quantiles = np.quantile(size, SIZE_QUANTILES, weights=count, method="inverted_cdf")
    above = [(size * count)[size > value].sum() / (size @ count) for value in quantiles]
    step = np.floor(4 * np.log10(size) + 1e-9).astype(int)
    bins = np.arange(step.min(), step.max() + 1)
    histogram = {
        "lower": 10 ** (bins / 4),
        "upper": 10 ** ((bins + 1) / 4),
        "claims": np.bincount(step - bins[0], count),
        "amount": np.bincount(step - bins[0], count * size),
    }
    return {
        "claim_size_quantiles": pd.DataFrame(
            {"quantile": SIZE_QUANTILES, "size": quantiles, "cost_share_above": above}
        ),
        "claim_sizes": pd.DataFrame(histogram),
    }


def cramers_v(one: NDArray[np.intp], other: NDArray[np.intp], weight: NDArray[np.float64]) -> float:
    """√(χ² / (n·(fewer levels − 1))), on the two-way table of exposure. NaN if either has one level."""
    cells, cell = np.unique(one * (other.max() + 1) + other, return_inverse=True)
    rows, columns = np.bincount(one, weight), np.bincount(other, weight)
    row, column = np.divmod(cells, other.max() + 1)
    phi2 = (np.bincount(cell, weight) ** 2 / (rows[row] * columns[column])).sum() - 1
    fewer = min(np.count_nonzero(rows), np.count_nonzero(columns))
    return float(np.sqrt(max(phi2, 0) / (fewer - 1))) if fewer > 1 else np.nan


def _associations(codes: dict[str, NDArray[np.intp]], weight: NDArray[np.float64]) -> pd.DataFrame:
    rows = [
        (one, other, cramers_v(codes[one], codes[other], weight)) for one, other in combinations(codes, 2)
    ]
    return pd.DataFrame(rows, columns=["factor", "other", "cramers_v"])


def review(tables: dict[str, pd.DataFrame]) -> list[Note]:
    if "associations" not in tables:
        return []
    strongest = tables["associations"].groupby(["factor", "other"])["cramers_v"].max()
    return [
        Note(
            "warning",
            f"{one} and {other} are strongly associated (Cramér's V {value:.2f}), so a model will find it "
            "hard to tell them apart.",
        )
        for (one, other), value in strongest[strongest > STRONG].items()
    ]
