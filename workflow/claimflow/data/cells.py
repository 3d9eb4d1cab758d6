"""A file's table as it was typed: every cell text (Parquet keeps its types), every row numbered."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pa_csv
import pyarrow.parquet as pq
from numpy.typing import NDArray

from claimflow.data import strays
from claimflow.data.layout import GUESSED_CODE_PAGE, HEAD_BYTES, Layout, opened, readable, sheet_rows
from claimflow.data.text import CODED, compacted, trimmed
from claimflow.errors import DataError, listed
from claimflow.notes import Note, counted
from claimflow.study.tables import Source

MAX_FOOTER_ROWS = 20


@dataclass(frozen=True)
class Cells:
    layout: Layout
    table: pa.Table
    rows: NDArray[np.int64]
    """Each row's number as a spreadsheet shows it, titles and header counted."""
    notes: list[Note] = field(default_factory=list)


def read_cells(layout: Layout, source: Source, ragged: bool = False) -> Cells:
    with readable(layout.path):
        if layout.kind == "parquet":
            table = _plain_types(pq.read_table(layout.path).rename_columns(layout.columns))
            return Cells(layout, table, np.arange(1, len(table) + 1))
        if layout.kind == "excel":
            body = sheet_rows(layout)[layout.header_row :]
            cells = Cells(layout, _from_rows(body, layout), np.arange(len(body)) + layout.header_row + 1)
            short: dict[int, int] = {}
        else:
            cells, short = _read_text(layout, source)
    cells = _checked(_without_footer(_without_blanks(cells)))
    if not ragged and (broken := np.intersect1d(list(short), cells.rows).tolist() if short else []):
        raise _wrong_width(layout, broken[0], short[broken[0]])
    return cells


def _plain_types(table: pa.Table) -> pa.Table:
    columns = []
    for column in table.columns:
        kind = column.type
        if pa.types.is_dictionary(kind):
            column, kind = column.cast(kind.value_type), kind.value_type
        if pa.types.is_decimal(kind) or pa.types.is_float32(kind):
            column = column.cast(pa.string()).cast(pa.float64())
        elif pa.types.is_nested(kind):
            column = pa.array([None if v is None else str(v) for v in column.to_pylist()], pa.string())
        elif not (pa.types.is_integer(kind) or pa.types.is_floating(kind)):
            column = trimmed(column.cast(pa.string()))
        columns.append(column)
    return pa.table(columns, names=table.column_names)


def _from_rows(rows: list[list[str]], layout: Layout) -> pa.Table:
    width = len(layout.columns)
    columns = [pa.array([row[i] if i < len(row) else "" for row in rows], pa.string()) for i in range(width)]
    return pa.table(columns, names=layout.columns)


def _read_text(layout: Layout, source: Source) -> tuple[Cells, dict[int, int]]:
    """The cells, and the width of each row that is narrower than the header."""
    try:
        table, odd = _parse(layout)
    except UnicodeDecodeError:
        if source.encoding or layout.encoding != "utf-8":
            raise
        layout = replace(layout, encoding=GUESSED_CODE_PAGE)
        table, odd = _parse(layout)
    rows = np.arange(len(table) + len(odd)) + layout.header_row + 1
    width = len(layout.columns)
    if odd:
        for row, values in odd.items():
            if any(value.strip() for value in values[width:]):
                raise _wrong_width(layout, row, len(values))
        order = np.argsort(np.concatenate([np.setdiff1d(rows, list(odd)), list(odd)]))
        table = pa.concat_tables([table, _from_rows(list(odd.values()), layout)]).take(order)
    notes = [] if source.encoding or layout.encoding != GUESSED_CODE_PAGE else [_code_page_note(table)]
    short = {row: len(values) for row, values in odd.items() if len(values) < width}
    return Cells(layout, table, rows, notes), short


def _parse_quickly(layout: Layout) -> pa.Table | None:
    """Arrow on all cores, straight from the bytes.

    None if the file needs the slower, more careful reading.
    """
    if not layout.encoding.startswith("utf-8"):
        return None
    with opened(layout) as file:
        head = file.read(HEAD_BYTES)
    stream = io.StringIO(head.decode("utf-8", "surrogateescape"), newline="")
    for _ in islice(csv.reader(iter(stream.readline, ""), delimiter=layout.separator), layout.header_row):
        pass
    start = len(stream.getvalue()[: stream.tell()].encode("utf-8", "surrogateescape"))
    if layout.header_row > 1 and head.startswith(b'\xef\xbb\xbf"'):
        return None  # behind the mark, the first title's quote was not seen
    types = dict.fromkeys(layout.columns, pa.string())
    try:
        sample = _arrow_csv(pa.BufferReader(head[start : head.rfind(b"\n") + 1]), layout, types)
        types |= {name: CODED for name in types if 2 * len(sample[name].unique()) <= len(sample)}
        with opened(layout) as file:
            file.read(start)
            return _arrow_csv(file, layout, types)
    except pa.ArrowInvalid:
        return None


def _arrow_csv(stream: Any, layout: Layout, types: dict[str, Any], set_aside: Any = None) -> pa.Table:
    return pa_csv.read_csv(
        stream,
        # Only on one thread does Arrow number the rows that it sets aside.
        read_options=pa_csv.ReadOptions(
            column_names=layout.columns, use_threads=not set_aside, block_size=4 << 20
        ),
        parse_options=pa_csv.ParseOptions(
            delimiter=layout.separator,
            newlines_in_values=True,
            ignore_empty_lines=False,
            invalid_row_handler=set_aside,
        ),
        convert_options=pa_csv.ConvertOptions(column_types=types),
    )


def _parse(layout: Layout) -> tuple[pa.Table, dict[int, list[str]]]:
    """The rows that have the header's width, and the others by their number."""
    if (table := _parse_quickly(layout)) is not None:
        return table, {}
    odd: dict[int, list[str]] = {}

    def set_aside(row: pa_csv.InvalidRow) -> str:
        values = csv.reader(
            io.StringIO(row.text, newline=""), delimiter=layout.separator, skipinitialspace=True
        )
        odd[row.number + layout.header_row] = next(values, [])
        return "skip"

    with opened(layout) as file:
        # Python decodes, because Arrow's own skipping of rows miscounts titles that hold line breaks.
        text = io.TextIOWrapper(file, layout.encoding, newline="")
        reader = csv.reader(text, delimiter=layout.separator, skipinitialspace=layout.separator != " ")
        try:
            for _ in range(layout.header_row):
                next(reader)
            table = _arrow_csv(_Recoded(text), layout, dict.fromkeys(layout.columns, pa.string()), set_aside)
        except pa.ArrowInvalid as error:
            if "Empty CSV" not in str(error):
                raise
            table = _from_rows([], layout)
    return table, odd


class _Recoded(io.RawIOBase):
    """Decoded text as the UTF-8 that Arrow reads."""

    def __init__(self, text: io.TextIOWrapper) -> None:
        self._text = text

    def readable(self) -> bool:
        return True

    def read(self, size: int = -1) -> bytes:
        return self._text.read(size // 4 if size > 4 else size).encode()


def _wrong_width(layout: Layout, row: int, width: int) -> DataError:
    return DataError(
        f"{layout.path}, row {row}: it has {counted(width, 'field')} where the header has "
        f"{len(layout.columns)}. Look for a stray quote or separator there, or a file that was cut short."
    )


def _code_page_note(table: pa.Table) -> Note:
    # Letters only: a whole value could be someone's name, and notes go into archives that are shared.
    accented = (column.filter(pc.invert(pc.string_is_ascii(column)))[:1000] for column in table.columns)
    letters = sorted(
        {c for found in accented for value in found.to_pylist() for c in value if not c.isascii()}
    )
    example = f", which gives {' '.join(letters[:12])}" if letters else ""
    return Note(
        "warning",
        f"The file is not Unicode. It was read as Western European (cp1252){example}. "
        "Confirm or correct that with the table's encoding.",
    )


def _without_blanks(cells: Cells) -> Cells:
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        table = pa.table(list(pool.map(trimmed, cells.table.columns)), names=cells.table.column_names)
    unnamed = [name for i, name in enumerate(table.column_names, 1) if name == f"column {i}"]
    table = table.drop_columns([name for name in unnamed if table[name].null_count == len(table)])
    if any(column.null_count == 0 for column in table.columns):
        return replace(cells, table=table)
    filled = np.logical_or.reduce(
        [column.is_valid().to_numpy(zero_copy_only=False) for column in table.columns]
    )
    skipped = [Note("info", f"{counted((~filled).sum(), 'empty row')} skipped.")] if not filled.all() else []
    return Cells(cells.layout, table.filter(filled), cells.rows[filled], cells.notes + skipped)


def _without_footer(cells: Cells) -> Cells:
    """Takes totals and remarks off the foot of the table, and says so."""
    table, end, notes = cells.table, len(cells.table), []
    while end > max(1, len(table) - MAX_FOOTER_ROWS):
        values = [column[end - 1].as_py() for column in table.columns]
        row = int(cells.rows[end - 1])
        above = table.slice(0, end - 1)
        if not (strays.is_total(values, above) or strays.is_remark(values, above)):
            break
        shown = " ".join(value for value in values if value)[:80]
        notes.append(Note("info", f"Row {row} ('{shown}') is a total or a remark under the table, not data."))
        end -= 1
    if end == len(table):
        return cells
    kept = pa.table([compacted(column[:end]) for column in table.columns], names=table.column_names)
    return Cells(cells.layout, kept, cells.rows[:end], cells.notes + notes[::-1])


def _checked(cells: Cells) -> Cells:
    layout, notes = cells.layout, list(cells.notes)
    for name, position, count in strays.swallowed(cells.table, layout.separator) if layout.separator else ():
        where = f"column '{name}', row {cells.rows[position]}"
        if count > 1:
            raise DataError(
                f"{layout.path}, {where}: a quote opens here and swallows {count:,} rows. Close or remove it."
            )
        notes.append(
            Note(
                "warning",
                f"A quoted value in {where} holds what looks like a whole row. Look for a stray quote.",
            )
        )
    if rows := strays.subtotals(cells.table):
        raise DataError(
            f"{layout.path}, row {listed(cells.rows[rows])}: subtotals stand among the data, and would "
            "count twice. "
            "Export the table without them."
        )
    return replace(cells, notes=notes)
