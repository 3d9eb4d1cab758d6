"""What each column of a clean table holds, and what is odd in it."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq

from claimflow.data import names
from claimflow.notes import Note, counted

# A rarer value could identify a person, and the profile goes into archives that are shared.
LEAST_SHOWN = 10
COLUMNS = [
    "table",
    "column",
    "role",
    "kind",
    "blank",
    "zeros",
    "distinct",
    "least",
    "mean",
    "greatest",
    "first",
    "last",
    "commonest",
]


def profile(name: str, path: Path, named: Mapping[str, list[str]]) -> tuple[pd.DataFrame, list[Note]]:
    """A row per column of the user's files. A column with a role is described as it was understood."""
    stored = pq.read_schema(path).names
    single = {role: columns[0] for role, columns in named.items() if len(columns) == 1}
    own = {names.folded(column) for column in single.values()}
    shown = [(column, role, role) for role, column in single.items()]
    others = [column for column in stored if column not in {*named, *names.DERIVED, "underwriting_date"}]
    shown += [
        (label, "", column)
        for column in others
        if names.folded(label := column.removeprefix(names.RAW)) not in own
    ]
    keyed = {"policies": "policy_id", "claims": "claim_id"}.get(name, "claim_id") in named
    oddities: list[str] = []
    rows, identity = [], np.uint64(0)
    for label, role, column in shown:
        values = pd.read_parquet(path, columns=[column])[column]
        if not keyed:
            identity = (
                identity * np.uint64(1_000_003) + pd.util.hash_pandas_object(values, index=False).to_numpy()
            )
        row = {
            "table": name,
            "column": label,
            "role": role,
            "blank": values.isna().sum(),
            "distinct": values.nunique(),
        }
        rows.append(row | _described(values.dropna(), role.endswith("_id")))
        oddities += _oddities(rows[-1], values)
    if not keyed and (repeats := int(pd.Series(identity).duplicated().sum())):
        oddities.append(
            f"{counted(repeats, 'row')} the same as an earlier one. Without a key, they are all kept."
        )
    return pd.DataFrame(rows, columns=COLUMNS), [
        Note("info", f"{name.capitalize()}: {words}") for words in oddities
    ]


def _described(values: pd.Series, is_key: bool) -> dict[str, object]:
    if is_key or values.empty:
        return {"kind": "key" if is_key else "empty"}
    if values.dtype.kind == "M":
        return {"kind": "date", "first": f"{values.min():%Y-%m-%d}", "last": f"{values.max():%Y-%m-%d}"}
    if pd.api.types.is_numeric_dtype(values):
        return {
            "kind": "number",
            "zeros": (values == 0).sum(),
            "least": values.min(),
            "mean": values.mean(),
            "greatest": values.max(),
        }
    counts = values.value_counts()
    commonest = min(counts.index[counts == counts.max()])
    return {"kind": "text", "commonest": commonest if counts.max() >= LEAST_SHOWN else None}


def _oddities(row: dict, values: pd.Series) -> Iterator[str]:
    name, role = row["column"], row["role"]
    if role == "amount":
        counts = values[values > 0].value_counts()
        for size, count in (
            counts[(counts >= 5 * LEAST_SHOWN) & (counts > 0.02 * counts.sum())].head(3).items()
        ):
            yield f"{name} is exactly {size:,.2f} on {counted(count, 'row')}: perhaps a standard figure."
    if role:
        return
    if row["distinct"] == 1 and not row["blank"] and len(values) > 1:
        yield f"{name} has the same value on every row."
    if row["blank"]:
        yield f"{name} is blank on {counted(row['blank'], 'row')}."
    # In a column of sizes, a zero far below every other value often stands for unknown.
    if row.get("zeros") and row["least"] == 0 and row["distinct"] > 50 and row["zeros"] < len(values) / 2:
        lowest = np.sort(values[values > 0].unique())[:6]
        if lowest[0] > 3 * np.diff(lowest).mean():
            yield f"{name} is 0 on {counted(row['zeros'], 'row')}, far below the rest: perhaps unknown."
