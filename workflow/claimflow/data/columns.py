"""One file's columns as keys, numbers and dates, with errors that name the row."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from claimflow.data import dates, numbers
from claimflow.data import text as text_columns
from claimflow.data.cells import Cells
from claimflow.data.text import CODED, is_text
from claimflow.errors import DataError
from claimflow.notes import Note, counted
from claimflow.study.tables import Source

# A date that is written but does not exist. Cleaning sets its row aside.
IMPOSSIBLE = np.datetime64("0001-01-01", "s")
_SAMPLE_ROWS = 5000
_ORDERS = ("day_first", "month_first")


def key_text(column: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """Identifiers as text, without the `.0`, `1,001` and `1e+05` that Excel and R make of whole numbers."""
    if column.type == CODED:
        values, position = text_columns.distinct(column)
        return key_text(values).take(position)
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), pa.scalar(None, column.type), column)
    text = column.cast(pa.string())
    if pc.all(pc.ascii_is_decimal(text)).as_py():
        return text
    if pc.any(pc.match_substring(text, ".")).as_py():
        text = pc.replace_substring_regex(text, r"^(-?\d+)\.0$", r"\1")
    if pc.any(pc.match_substring(text, ",")).as_py():
        grouped = pc.match_substring_regex(text, r"^[1-9]\d{0,2}(,\d{3})+$")
        text = pc.if_else(grouped, pc.replace_substring(text, ",", ""), text)
    if pc.any(pc.match_substring(text, "e+")).as_py():
        powers = pc.match_substring_regex(text, r"^\d(\.\d+)?e\+(0?\d|1[0-4])$")
        value = pc.if_else(powers, text, "0").cast(pa.float64())
        whole = pc.and_(powers, pc.equal(value, pc.floor(value)))
        text = pc.if_else(whole, pc.floor(value).cast(pa.int64()).cast(pa.string()), text)
    return text


@dataclass
class Columns:
    cells: Cells
    source: Source
    notes: list[Note] = field(default_factory=list)
    formats: dict[str, str] = field(default_factory=dict)
    """How each column with a choice to make was read."""

    def key(self, name: str) -> pd.Series:
        return key_text(self.cells.table[name]).to_pandas()

    def number(self, name: str) -> NDArray[np.float64]:
        column = self.cells.table[name]
        if not is_text(column):
            value = column.cast(pa.float64(), safe=False).to_numpy()
        else:
            distinct, position = text_columns.distinct(column)
            value = self._numbers(name, distinct).take(position).to_numpy(zero_copy_only=False)
        if np.isinf(value).any():
            raise self._error(name, int(np.isinf(value).argmax()), "is not a finite number", "Correct it.")
        return value

    def date(self, name: str) -> NDArray[np.datetime64]:
        column = self.cells.table[name]
        stamps, position = text_columns.distinct(column if is_text(column) else column.cast(pa.string()))
        distinct, day = text_columns.distinct(pc.replace_substring_regex(stamps, dates.TIME_OF_DAY, ""))
        position = day.take(position)
        column = pa.DictionaryArray.from_arrays(position, distinct, safe=False)
        texts = distinct.to_pylist()
        blank = [text.lower() in dates.BLANKS for text in texts]
        both = [dates.readings(text) for text in texts]
        if not all(blank) and not any(any(pair) for pair in both):
            first = _index(column, texts[blank.index(False)])
            raise self._error(
                name, first, "is not a date, nor is any other value", "Write dates as 2024-12-31."
            )
        side = self._date_order(name, column, texts, both)
        if all(
            gap or dates.could_be_year_first(text) for gap, text in zip(blank, texts, strict=True)
        ) and not all(blank):
            self.notes.append(
                Note(
                    "warning",
                    f"'{name}' is read with the year last. If it comes first, write it with four digits.",
                )
            )
        read = [
            np.datetime64("NaT") if gap else pair[side] or IMPOSSIBLE
            for gap, pair in zip(blank, both, strict=True)
        ]
        return np.array([*read, "NaT"], "datetime64[s]")[position.fill_null(len(read)).to_numpy()]

    def inferred(self, name: str) -> pd.Series:
        """A column with no role: numbers where that loses nothing, and text otherwise."""
        column = self.cells.table[name]
        if not is_text(column):
            return column.to_pandas()
        distinct, position = text_columns.distinct(column)
        value = self._numbers_or_none(name, distinct)
        if value is not None:
            whole = pc.all(pc.equal(value, pc.floor(value))).as_py() and column.null_count == 0
            kind = pa.int32() if pc.max(pc.abs(value)).as_py() < 2**31 else pa.int64()
            return pd.Series(
                (value.cast(kind) if whole else value).take(position).to_numpy(zero_copy_only=False),
                copy=False,
            )
        if len(distinct) > len(column) // 2:
            return column.cast(pa.string()).to_pandas()
        return pa.DictionaryArray.from_arrays(position, distinct).to_pandas()

    def _numbers_or_none(self, name: str, distinct: pa.Array) -> pa.Array | None:
        # Codes that only look like numbers: 01234, 1E5, +44, a lone dash, or too long for a float.
        code = r"^0\d|\d[eE]\d|^\+|^[^\d]*$|^\d{16,}$"
        if not len(distinct) or pc.any(pc.match_substring_regex(distinct, code)).as_py():
            return None
        try:
            value = self._numbers(name, distinct)
        except _NotNumbers:
            return None
        if not pc.all(pc.less(pc.abs(value), 1e15)).as_py():
            return None
        if len(pc.unique(value)) == len(distinct):
            return value
        # 1.1 and 1.10 may be two codes, whereas 5 and 5.0 are one number.
        spellings = pc.unique(pc.replace_substring_regex(distinct, r"[.,]0+$", ""))
        return value if len(pc.unique(value)) == len(spellings) else None

    def _numbers(self, name: str, distinct: pa.Array) -> pa.Array:
        point_is_usual = self.cells.layout.separator in ("", ",") and self.source.decimal != ","
        plain = numbers.PLAIN if point_is_usual else r"^-?\d+$"
        if pc.all(pc.match_substring_regex(distinct, plain), min_count=0).as_py():
            return distinct.cast(pa.float64())
        text = numbers.bare(distinct)
        proved = numbers.evidence(text)
        unreadable = pc.invert(pc.or_(numbers.fits(text, "."), numbers.fits(text, ",")))
        if pc.any(unreadable).as_py():
            raise self._first(name, distinct, unreadable, "is not a number", "Correct it, or leave it blank.")
        mark = self.source.decimal or (min(proved) if proved else self._file_mark)
        if mark is None and pc.any(open_ := numbers.undecided(text)).as_py() and not point_is_usual:
            remedy = "Set the table's decimal to '.' or ','."
            raise self._first(
                name, distinct, open_, "is one number or another, by its decimal mark", remedy, DataError
            )
        mark = mark or "."
        if pc.any(wrong := pc.invert(numbers.fits(text, mark))).as_py():
            cause = f"does not have the decimal mark '{mark}' of the rest"
            raise self._first(name, distinct, wrong, cause, "Use one mark, and check the table's decimal.")
        if pc.any(pc.match_substring(text, ",")).as_py():
            self.formats[name] = "decimal comma" if mark == "," else "commas between thousands"
        if dashes := pc.sum(pc.equal(self.cells.table[name], "-")).as_py():
            self.notes.append(
                Note("warning", f"'{name}' has {counted(dashes, 'dash', 'dashes')}, read as zero.")
            )
        return numbers.to_float(text, mark)

    @cached_property
    def _file_mark(self) -> str | None:
        """The decimal mark that the file's columns of numbers agree on."""
        proved: set[str] = set()
        for column in self.cells.table.slice(0, _SAMPLE_ROWS).columns:
            text = numbers.bare(column.cast(pa.string())) if is_text(column) else None
            if text is not None and pc.all(pc.or_(numbers.fits(text, "."), numbers.fits(text, ","))).as_py():
                proved |= numbers.evidence(text)
        return proved.pop() if len(proved) == 1 else None

    def _date_order(self, name: str, column: pa.ChunkedArray, texts: list[str], both: list[tuple]) -> int:
        """0 if the day comes first, 1 if the month does."""
        differ = [i for i, (day, month) in enumerate(both) if day != month]
        if not differ:
            return 0
        proved = {side: i for i in reversed(differ) for side in (0, 1) if not both[i][1 - side]}
        stated = _ORDERS.index(self.source.date_order) if self.source.date_order else None
        # In a real column over half the dates prove its order. A few among many may be slips of the pen.
        proofs = sum(None in both[i] for i in differ) / len(differ)
        if len(proved) == 1 and proofs >= (0.1 if stated is None else 0.4):
            side = min(proved)
            if stated not in (None, side):
                words = _ORDERS[side].replace("_", " ")
                self.notes.append(
                    Note("warning", f"'{name}' can only be {words}, so date_order does not apply to it.")
                )
        elif stated is not None:
            side = stated
        else:
            example = texts[proved[1] if len(proved) > 1 else next(i for i in differ if all(both[i]))]
            cause = (
                f"has the month first, but '{texts[proved[0]]}' has the day first"
                if len(proved) > 1
                else "fits both day first and month first, as do all or nearly all the dates in the column"
            )
            remedy = "Set the table's date_order to day_first or month_first."
            raise self._error(name, _index(column, example), cause, remedy)
        self.formats[name] = _ORDERS[side].replace("_", " ")
        return side

    def _first(
        self,
        name: str,
        distinct: pa.Array,
        wrong: pa.Array,
        cause: str,
        remedy: str,
        kind: type | None = None,
    ) -> DataError:
        index = _index(self.cells.table[name], distinct.filter(wrong)[0].as_py())
        return (kind or _NotNumbers)(str(self._error(name, index, cause, remedy)))

    def _error(self, name: str, index: int, cause: str, remedy: str) -> DataError:
        value = str(self.cells.table[name][index].as_py())[:60]
        where = f"{self.cells.layout.path}, column '{name}', row {self.cells.rows[index]}"
        return DataError(f"{where}: '{value}' {cause}. {remedy}")


def _index(column: pa.Array | pa.ChunkedArray, value: str) -> int:
    return int(pc.index(column.cast(pa.string()), value).as_py())


class _NotNumbers(DataError):
    """The column is not numbers; unlike an open decimal mark, that is no fault in a column with no role."""
