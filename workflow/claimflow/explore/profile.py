"""What each column of a clean table holds."""

from collections.abc import Mapping

import pandas as pd

from claimflow.data import names

# A rarer value could identify a person, and the profile goes into archives that are shared.
LEAST_SHOWN = 10


def profile(name: str, frame: pd.DataFrame, named: Mapping[str, list[str]]) -> pd.DataFrame:
    """A row per column of the user's files. A column with a role is described as it was understood."""
    roles = {
        names.in_clean_table(columns[0], frame): role for role, columns in named.items() if len(columns) == 1
    }
    ours = {*named, *names.DERIVED}
    rows = []
    for column in (column for column in frame if column not in ours):
        role = roles.get(column, "")
        values = frame[role or column]
        row = {
            "table": name,
            "column": column.removeprefix(names.RAW),
            "role": role,
            "blank": values.isna().sum(),
        }
        rows.append(row | {"distinct": values.nunique()} | _described(values.dropna(), role.endswith("_id")))
    columns = [
        "table",
        "column",
        "role",
        "kind",
        "blank",
        "distinct",
        "least",
        "mean",
        "greatest",
        "first",
        "last",
        "commonest",
    ]
    return pd.DataFrame(rows, columns=columns)


def _described(values: pd.Series, is_key: bool) -> dict[str, object]:
    if is_key or values.empty:
        return {"kind": "key" if is_key else "empty"}
    if values.dtype.kind == "M":
        return {"kind": "date", "first": f"{values.min():%Y-%m-%d}", "last": f"{values.max():%Y-%m-%d}"}
    if pd.api.types.is_numeric_dtype(values):
        return {"kind": "number", "least": values.min(), "mean": values.mean(), "greatest": values.max()}
    counts = values.value_counts()
    commonest = min(counts.index[counts == counts.max()])
    return {"kind": "text", "commonest": commonest if counts.max() >= LEAST_SHOWN else None}
