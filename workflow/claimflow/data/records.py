"""The clean tables that triangles are cut from, with their rows from after the valuation date."""

from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from claimflow.data.store import read_parquet

_COLUMNS = {
    "claims": ["row", "claim_key", "segment", "cover", "underwriting_date", "loss_date", "report_date"],
    "transactions": ["claim_key", "date", "paid", "case_movement"],
    "closures": ["claim_key", "date", "closed", "nil"],
    "policies": [
        "segment",
        "cover",
        "start_date",
        "on_risk_from",
        "on_risk_until",
        "exposure",
        "premium",
        "unearned_premium",
    ],
}


@dataclass(frozen=True)
class Records:
    claims: pd.DataFrame
    transactions: pd.DataFrame
    closures: pd.DataFrame | None = None
    policies: pd.DataFrame | None = None

    @classmethod
    def read(cls, clean: Path) -> Self:
        tables = {}
        for name, columns in _COLUMNS.items():
            paths = [clean / f"{name}.parquet", clean / f"later_{name}.parquet"]
            if parts := [read_parquet(path, columns) for path in paths if path.exists()]:
                tables[name] = pd.concat(parts, ignore_index=True)
        return cls(**tables)
