"""The one reader: a table's files and lookups, as a frame with a typed column per role."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from claimflow.data import names
from claimflow.data.cells import read_cells
from claimflow.data.columns import Columns, key_text
from claimflow.data.keys import positions
from claimflow.data.layout import Layout, inspect
from claimflow.errors import DataError, attempt_all, listed, suggest
from claimflow.notes import Note, counted
from claimflow.study.columns import MEASURES
from claimflow.study.tables import Lookup, Source, Table

NUMBERS = {
    "exposure",
    "premium",
    "claim_count",
    "amount",
    "recovery",
    "expense",
    "case_reserve",
    "bulk",
    "lag",
    "age",
    *MEASURES,
}
SEGMENT_JOIN = " / "
MISSING = "(missing)"
_SEPARATORS = {",": "comma", ";": "semicolon", "\t": "tab", "|": "bar"}

Files = Mapping[str, Sequence[Path]]
"""The files of `policies`, `policies.lookups.0` and so on."""


@dataclass(frozen=True)
class RawTable:
    name: str
    frame: pd.DataFrame
    """`row`, a column per role, then every column of the file and its lookups."""
    typed: pa.Table
    """The file's cells as they were typed, in the order of the frame's index."""
    notes: list[Note]
    sources: list[dict[str, object]]
    """What was detected in each file."""


def read_table(
    name: str, table: Table, files: Files, as_numbers: Callable[[str], bool] | None = None
) -> RawTable:
    """`as_numbers` picks the headings of a wide table, whose rows may stop short."""
    parts = _read_files(files[name], table, table.expected_columns(), ragged=bool(as_numbers))
    lookups = [
        _read_files(files[f"{name}.lookups.{i}"], lookup, lookup.key)
        for i, lookup in enumerate(table.lookups)
    ]
    joined = _Joined(parts)
    notes = [
        note for lookup, read in zip(table.lookups, lookups, strict=True) for note in joined.add(lookup, read)
    ]
    frame = {"row": pd.Series(np.concatenate([part.cells.rows for part in parts]))}
    if len(parts) > 1:
        labels = [part.cells.layout.path.name for part in parts]
        frame["file"] = pd.Series(
            np.repeat(labels, [len(part.cells.rows) for part in parts]), dtype="category"
        )
    roles = table.columns.named()
    wanted = {role: (columns, _kind(role)) for role, columns in roles.items()}
    used = {names.find(column, joined.columns) for columns in roles.values() for column in columns}
    # A column with a role is also kept as it stands, for use as a factor; but no id is one.
    ids = {
        names.find(columns[0], joined.columns)
        for role, columns in roles.items()
        if role.endswith("_id") and len(columns) == 1
    }
    for column in joined.columns:
        if as_numbers and column not in used and as_numbers(column):
            wanted[column] = [column], "number"
        elif column not in (ids if name in ("policies", "claims") else used):
            wanted[names.kept_as(column, type(table.columns).model_fields)] = [column], "inferred"

    def typed(target: str) -> pd.Series:
        columns, kind = wanted[target]
        found = [joined.read(column, kind) for column in columns]
        return _joined_key([part.fillna(MISSING) for part in found] if target == "segment" else found)

    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        frame |= dict(
            zip(
                wanted,
                attempt_all(Future.result, [pool.submit(typed, target) for target in wanted]),
                strict=True,
            )
        )
    if not len(frame["row"]):
        raise DataError(f"{files[name][0]}: the file has column names but no rows.")
    labelled = [(name, parts), *((f"{name} lookup {i}", read) for i, read in enumerate(lookups, 1))]
    sources = [_detected(label, part, len(read) > 1) for label, read in labelled for part in read]
    for label, read in labelled:
        found = dict.fromkeys(
            note for part in read for note in (*part.cells.notes, *sorted(part.notes, key=repr))
        )
        notes += [Note(note.level, f"{label.capitalize()}: {note.message}") for note in found]
    return RawTable(name, pd.DataFrame(frame, copy=False), _typed(parts), notes, sources)


def _read_files(
    paths: Sequence[Path], source: Source, expected: list[str], ragged: bool = False
) -> list[Columns]:
    parts = [Columns(read_cells(inspect(path, source, expected), source, ragged), source) for path in paths]
    for part in parts[1:]:
        first, other = (set(map(names.folded, p.cells.table.column_names)) for p in (parts[0], part))
        if first != other:
            raise DataError(
                f"{part.cells.layout.path}: its columns are not those of {parts[0].cells.layout.path.name} "
                f"({listed(sorted(first ^ other))}). Files matched by one pattern need the same columns."
            )
    return parts


class _Joined:
    """The columns of a table and of its lookups, each read on request and lined up with the table's rows."""

    def __init__(self, parts: list[Columns]) -> None:
        self._path = parts[0].cells.layout.path
        self.columns: dict[str, tuple[list[Columns], NDArray[np.intp] | None]] = dict.fromkeys(
            parts[0].cells.table.column_names, (parts, None)
        )

    def read(self, name: str, kind: str) -> pd.Series:
        column = names.find(name, self.columns)
        if column is None:
            raise DataError(f"{self._path}: there is no column '{name}'. {suggest(name, self.columns)}")
        parts, rows = self.columns[column]
        pieces = [pd.Series(getattr(part, kind)(_own_name(part, column)), copy=False) for part in parts]
        if kind == "inferred" and len({pd.api.types.is_numeric_dtype(piece) for piece in pieces}) > 1:
            pieces = [part.key(_own_name(part, column)) for part in parts]
        series = pd.concat(pieces, ignore_index=True) if len(pieces) > 1 else pieces[0]
        return series if rows is None else series.reindex(rows).reset_index(drop=True)

    def add(self, lookup: Lookup, parts: list[Columns]) -> list[Note]:
        other, path = _Joined(parts), parts[0].cells.layout.path
        theirs = [other.read(key, "key") for key in lookup.key]
        cells = _typed(parts).to_pandas()
        keys = pd.concat(theirs, axis=1, ignore_index=True)
        clash = keys.duplicated() & ~cells.duplicated() & keys.notna().all(axis=1)
        if clash.any():
            row = np.concatenate([part.cells.rows for part in parts])[clash.argmax()]
            raise DataError(
                f"{path}, column '{lookup.key[0]}', row {row}: '{theirs[0][clash.argmax()]}' is listed "
                "again with other values. A lookup needs one row per key."
            )
        rows = positions([self.read(key, "key") for key in lookup.key], theirs)
        shared = {names.find(key, other.columns) for key in lookup.key}
        for column in (column for column in other.columns if column not in shared):
            if names.find(column, self.columns):
                raise DataError(f"{path}: its column '{column}' is in {self._path.name} too. Rename one.")
            self.columns[column] = (parts, rows)
        notes, on = [], f"the lookup on {listed(lookup.key)}"
        if unmatched := int((rows < 0).sum()):
            message = (
                f"{counted(unmatched, 'row')} found no match in {on}. They are kept, with its columns blank."
            )
            notes.append(Note("warning", message))
        if unused := int((~keys.duplicated()).sum()) - len(np.unique(rows[rows >= 0])):
            notes.append(Note("info", f"{counted(unused, 'row')} of {on} matched nothing."))
        return notes


def _own_name(part: Columns, column: str) -> str:
    return names.find(column, part.cells.table.column_names) or column


def _kind(role: str) -> str:
    return "number" if role in NUMBERS else "date" if role.endswith("date") else "key"


def _joined_key(columns: list[pd.Series]) -> pd.Series:
    label = columns[0]
    for column in columns[1:]:
        label = label + SEGMENT_JOIN + column
    return label


def _typed(parts: list[Columns]) -> pa.Table:
    if len(parts) == 1:
        return parts[0].cells.table
    order = parts[0].cells.table.column_names
    return pa.concat_tables(
        pa.table([key_text(part.cells.table[_own_name(part, name)]) for name in order], names=order)
        for part in parts
    )


def _detected(table: str, part: Columns, several: bool) -> dict[str, object]:
    layout: Layout = part.cells.layout
    kind = {"text": "Text", "parquet": "Parquet", "excel": "Excel"}[layout.kind]
    details = [kind, layout.packing, layout.part and f"'{layout.part}'", layout.encoding.removesuffix("-sig")]
    if layout.separator:
        details.append(f"{_SEPARATORS.get(layout.separator, repr(layout.separator))}-separated")
    if layout.header_row > 1:
        details.append(f"header on row {layout.header_row}")
    return {
        "table": table,
        # A lone file's name stays out, so that renaming it changes no result.
        "file": layout.path.name if several else "",
        "format": ", ".join(detail for detail in details if detail),
        "columns_read": "; ".join(f"{column}: {how}" for column, how in sorted(part.formats.items())),
        "rows": len(part.cells.rows),
    }
