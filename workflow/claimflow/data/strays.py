"""Rows that are not data (totals, subtotals, remarks), and rows that a stray quote has swallowed."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from claimflow.data import numbers
from claimflow.data.text import CODED, Text, distinct

_TOTAL = r"(grand|sub)?[ -]?(totals?|totaux|totale|totaal|sum|summe|somme|gesamt\w*)\b"
_SURELY_TOTAL = re.compile(r"(grand )?totals?:?", re.I)
_SUBTOTAL = r"(?i)^(.+ )?(sub-?)?total$"
Row = list[str | None]


def is_remark(values: Row, above: pa.Table) -> bool:
    """Words alone in the first cell, and unlike the values above them."""

    def shape(text: str) -> str:
        return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", text))

    first = values[0]
    if not first or len(values) < 2 or any(values[1:]) or not re.search(r"[^\W\d].*[\s:]|\s.*[^\W\d]", first):
        return False
    return shape(first) not in {shape(value) for value in above.column(0)[-1000:].to_pylist() if value}


def is_total(values: Row, above: pa.Table) -> bool:
    """`Total loss` and `Somme` can be data, so a label alone does not make a total."""
    filled = {i: value for i, value in enumerate(values) if value}
    first = min(filled)
    labelled = bool(re.match(_TOTAL, filled[first], re.I))
    if labelled:
        label = filled.pop(first)
        # A firm called Total is a level like any other if it stands in earlier rows too.
        if _SURELY_TOTAL.fullmatch(label) and not pc.any(pc.equal(above.column(first), label)).as_py():
            among_numbers = pc.all(
                pc.match_substring_regex(above.column(first)[:1000].cast(pa.string()), r"^\d")
            )
            if None in values or among_numbers.as_py():
                return True
    elif None not in values or len(above) < 3:
        return False
    sums = (numbers.is_sum(value, above.column(i)) for i, value in filled.items())
    if labelled:
        return any(sums)
    # An unlabelled total may hold averages too; but then it lacks the key that all other rows have.
    return 2 * sum(sums) >= len(filled) if first > 0 and not above.column(0).null_count else all(sums)


def subtotals(table: pa.Table) -> list[int]:
    """Rows labelled like `North Total`, if in some column each is the sum of the rows since the
    one before.
    """
    marked = sorted({int(row) for column in table.columns for row in _rows_with(column, "otal", _SUBTOTAL)})
    starts = [0, *(row + 1 for row in marked[:-1])]
    blocks = [(start, row) for start, row in zip(starts, marked, strict=False) if row > start][:20]
    if not blocks or all(row - start < 2 for start, row in blocks):
        return []

    def adds_up(column: Text) -> bool:
        return all(
            (value := column[row].as_py()) and numbers.is_sum(value, column[start:row])
            for start, row in blocks
        )

    return marked if any(map(adds_up, table.columns)) else []


def swallowed(table: pa.Table, separator: str) -> Iterator[tuple[str, int, int]]:
    """Each value that holds whole rows: its column, its position, and how many rows."""
    for name, column in zip(table.column_names, table.columns, strict=True):
        for row in _rows_with(column, "", r"[\r\n]")[:10_000] if table.num_columns > 1 else ():
            lines = column[int(row)].as_py().splitlines()[1:]
            if count := sum(line.count(separator) == table.num_columns - 1 for line in lines):
                yield name, int(row), count


def _rows_with(column: Text, part: str, pattern: str) -> np.ndarray:
    """Where the pattern matches.

    A column whose bytes lack `part`, or a line break, is passed over quickly.
    """
    values, position = distinct(column) if column.type == CODED else (column, None)
    buffers = (chunk.buffers()[2] for chunk in getattr(values, "chunks", [values]))
    signs = (part.encode(), part.upper().encode()) if part else (b"\n", b"\r")
    if not any(
        sign in content for buffer in buffers if buffer and (content := buffer.to_pybytes()) for sign in signs
    ):
        return np.empty(0, dtype=int)
    found = pc.match_substring_regex(values, pattern)
    return np.flatnonzero(np.asarray((found if position is None else found.take(position)).fill_null(False)))
