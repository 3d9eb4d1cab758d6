"""All the exploratory exhibits of a study."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from claimflow.data import store
from claimflow.data.portfolio import Portfolio
from claimflow.explore.exhibits import claim_sizes, explore_portfolio, review
from claimflow.explore.profile import profile
from claimflow.study.pricing import Factor


def write_exhibits(
    clean: Path, columns: Mapping[str, Mapping[str, list[str]]], factors: Mapping[str, Factor], folder: Path
) -> None:
    """`columns` has, for each table, the user's columns by role."""
    profiles = [profile(name, clean / f"{name}.parquet", roles) for name, roles in columns.items()]
    if "policies" in columns:
        dated = ["start_date", "on_risk_from", "on_risk_until"] if "start_date" in columns["policies"] else []
        portfolio = Portfolio.read(clean, [factor.column for factor in factors.values()])
        if dated:
            dates = store.read_parquet(clean / "policies.parquet", dated)
            portfolio = replace(portfolio, policies=portfolio.policies.assign(**dates))
        tables = explore_portfolio(portfolio, factors)
    else:
        size = (
            store.read_parquet(clean / "claims.parquet", ["amount"])
            .get("amount", pd.Series(dtype=float))
            .to_numpy()
        )
        sizes = claim_sizes(size[size > 0], np.ones((size > 0).sum()))
        tables = {name: table.assign(cover="all") for name, table in sizes.items()}
    for name, table in (tables | {"profile": pd.concat(table for table, _ in profiles)}).items():
        store.write_csv(table, folder / f"{name}.csv")
    store.write_notes(
        review(tables) + [note for _, notes in profiles for note in notes], folder / "notes.csv"
    )
