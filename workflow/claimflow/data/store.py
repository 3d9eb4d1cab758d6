"""Result files. Text stays text, also when a CSV is opened in a spreadsheet."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import IO, Any

import pandas as pd

from claimflow.notes import Note

# A spreadsheet runs a cell that starts with one of these, unless it is a plain number. Such text is
# written behind an apostrophe, and so is text that already looks escaped, so that reading undoes it.
_RISKY = r"'*[=+\-@\t\r]"
_NUMBER = r"-?\d+(\.\d+)?([eE][+-]?\d+)?"
TEXT_COLUMNS = (
    *("table", "step", "reason", "file", "format", "columns_read", "column", "kind", "message", "model"),
    *("part", "term", "factor", "other", "level", "form", "cover", "values", "sample", "metric"),
    *(
        "location",
        "cluster",
        "segment",
        "measure",
        "origin",
        "status",
        "note",
        "commonest",
        "caveat",
        "method",
        "role",
    ),
)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    safe = frame.copy()
    for name in frame.columns:
        if not (pd.api.types.is_numeric_dtype(frame[name]) or frame[name].dtype.kind == "M"):
            safe[name] = _escaped(frame[name].astype("str"))
    safe.columns = _escaped(pd.Series(frame.columns, dtype="str"))
    safe.to_csv(path, index=False, lineterminator="\n", float_format="%.15g")


def _escaped(text: pd.Series) -> pd.Series:
    risky = text.str.match(_RISKY) & ~text.str.fullmatch(_NUMBER)
    return text.mask(risky, "'" + text) if risky.any() else text


def read_csv(path: Path | IO[bytes], *, as_text: bool = False) -> pd.DataFrame:
    """A result table as it was written: `NA` and `01234` stay text, and only an empty cell is blank."""
    types = "str" if as_text else dict.fromkeys(TEXT_COLUMNS, "str")
    frame = pd.read_csv(path, dtype=types, keep_default_na=False, na_values=[""])
    for name in frame.select_dtypes("str"):
        frame[name] = _restored(frame[name])
    frame.columns = _restored(pd.Series(frame.columns, dtype="str")).tolist()
    return frame


def _restored(text: pd.Series) -> pd.Series:
    return text.str.replace(f"^'({_RISKY})", r"\1", regex=True)


def write_parquet(frame: pd.DataFrame, path: Path) -> None:
    """Without the statistics and the dictionaries of keys, which cost time and save nothing."""
    counting = [name for name in frame.select_dtypes("integer") if name in ("row", "claim_key")]
    repeating = [name for name in frame if name not in (*counting, "policy_id", "claim_id")]
    encodings = dict.fromkeys(counting, "DELTA_BINARY_PACKED")
    frame.to_parquet(
        path, index=False, write_statistics=False, use_dictionary=repeating, column_encoding=encodings or None
    )


def read_parquet(path: Path, columns: Iterable[str | None]) -> pd.DataFrame:
    """Those of the columns that the table has."""
    import pyarrow.parquet as pq

    wanted = set(columns)
    return pd.read_parquet(path, columns=[name for name in pq.read_schema(path).names if name in wanted])


def write_notes(notes: Iterable[Note], path: Path) -> None:
    rows = [(note.level, note.message) for note in dict.fromkeys(notes)]
    write_csv(pd.DataFrame(rows, columns=["status", "message"]), path)


def read_notes(path: Path) -> list[Note]:
    return [Note(row.status, row.message) for row in read_csv(path).itertuples()]


def write_json(value: Any, path: Path) -> None:
    path.write_text(json.dumps(value, indent=1, ensure_ascii=False, allow_nan=False) + "\n", encoding="utf-8")


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))
