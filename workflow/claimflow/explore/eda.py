"""All the exploratory exhibits of a study."""

from collections.abc import Mapping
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
    profiles = [
        profile(name, pd.read_parquet(clean / f"{name}.parquet"), roles) for name, roles in columns.items()
    ]
    if "policies" in columns:
        tables = explore_portfolio(
            Portfolio.read(clean, [factor.column for factor in factors.values()]), factors
        )
    else:
        size = pd.read_parquet(clean / "claims.parquet").get("amount", pd.Series(dtype=float)).to_numpy()
        sizes = claim_sizes(size[size > 0], np.ones((size > 0).sum()))
        tables = {name: table.assign(cover="all") for name, table in sizes.items()}
    for name, table in (tables | {"profile": pd.concat(profiles)}).items():
        store.write_csv(table, folder / f"{name}.csv")
    store.write_notes(review(tables), folder / "notes.csv")
