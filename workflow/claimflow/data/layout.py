"""What kind of file this is and where its table starts, told from its first bytes alone."""

import codecs
import csv
import gzip
import io
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from datetime import date, datetime
from itertools import islice
from pathlib import Path
from typing import IO, Any, Literal, cast

from claimflow.data.names import folded
from claimflow.errors import DataError, listed, suggest
from claimflow.study.tables import Source

SEPARATORS = ",;\t|"
HEAD_BYTES = 1 << 20
HEAD_ROWS = 60
# Real extracts shrink 5 to 30 times. A file is refused only when it is past both limits.
MAX_EXPANSION = 200
FREE_BYTES = 256 << 20
MAX_SHEET_CELLS = 100_000_000
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
]
GUESSED_CODE_PAGE = "cp1252"


@dataclass(frozen=True)
class Layout:
    path: Path
    kind: Literal["text", "parquet", "excel"]
    packing: Literal["", "gzip", "zip"] = ""
    part: str = ""
    """The sheet, or the member of the zip."""
    encoding: str = ""
    separator: str = ""
    header_row: int = 0
    columns: tuple[str, ...] = ()


def inspect(path: Path, source: Source, expected: Collection[str] = ()) -> Layout:
    """The layout of a file. The `expected` column names help to find the header under any titles."""
    with readable(path):
        layout = _container(path, source)
        if layout.kind == "parquet":
            import pyarrow.parquet as pq

            return replace(layout, columns=_named(pq.read_schema(path).names, path))
        if layout.kind == "excel":
            candidates = {"": sheet_rows(layout, HEAD_ROWS + (source.header_row or 0))}
        else:
            layout, candidates = _split_head(layout, source)
    wanted = {folded(name) for name in expected}
    headers = {mark: _header(rows, wanted, source.header_row) for mark, rows in candidates.items()}
    separator = max(headers, key=lambda mark: headers[mark][1])
    index = headers[separator][0]
    if index >= len(candidates[separator]) or not any(candidates[separator][index]):
        raise DataError(f"{path}: no row of column names was found. Is the file empty?")
    columns = _named(candidates[separator][index], path)
    return replace(layout, separator=separator, header_row=index + 1, columns=columns)


@contextmanager
def readable(path: Path) -> Iterator[None]:
    """Turns the many ways in which a damaged file fails into one message."""
    try:
        yield
    except UnicodeError as error:
        raise DataError(
            f"{path}: the text cannot be decoded ({error}). State the table's encoding, such as cp1250."
        ) from None
    except (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error, csv.Error) as error:
        cause = getattr(error, "strerror", None) or error
        raise DataError(f"{path}: the file cannot be read: {cause}. Export or copy it again.") from None


class _Bounded(io.BufferedIOBase):
    def __init__(self, stream: gzip.GzipFile, path: Path) -> None:
        self._stream, self._path, self._left = stream, path, most_bytes(path)

    def readable(self) -> bool:
        return True

    def read(self, size: int | None = -1) -> bytes:
        data = self._stream.read(self._left + 1 if size is None or size < 0 else size)
        self._left -= len(data)
        if self._left < 0:
            raise _too_large(self._path)
        return data

    read1 = read


def most_bytes(path: Path) -> int:
    return max(FREE_BYTES, MAX_EXPANSION * path.stat().st_size)


def _too_large(path: Path) -> DataError:
    return DataError(
        f"{path}: it expands to more than {MAX_EXPANSION} times its size, which no real extract does. "
        "If it is genuine, unpack it and name the unpacked file."
    )


@contextmanager
def opened(layout: Layout) -> Iterator[IO[bytes]]:
    """The bytes of a text file, unpacked."""
    with ExitStack() as stack:
        file = stack.enter_context(layout.path.open("rb"))
        if layout.packing == "gzip":
            yield cast(IO[bytes], _Bounded(stack.enter_context(gzip.GzipFile(fileobj=file)), layout.path))
        elif layout.packing == "zip":
            yield stack.enter_context(stack.enter_context(zipfile.ZipFile(file)).open(layout.part))
        else:
            yield file


def _container(path: Path, source: Source) -> Layout:
    with path.open("rb") as file:
        magic = file.read(8)
    if magic.startswith(b"PAR1"):
        return Layout(path, "parquet")
    if magic.startswith(b"\x1f\x8b"):
        with path.open("rb") as file:
            file.seek(-4, io.SEEK_END)
            # The size that it states, modulo 4 GB. A file cut short has anything there, so it is only a hint.
            stated = int.from_bytes(file.read(), "little")
        if stated > most_bytes(path):
            with opened(Layout(path, "text", "gzip")) as stream:
                while stream.read(1 << 24):
                    pass
        return Layout(path, "text", "gzip")
    if magic.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(path) as archive:
            members = archive.infolist()
        if sum(member.file_size for member in members) > most_bytes(path):
            raise _too_large(path)
        names = [m.filename for m in members if not m.is_dir() and not m.filename.startswith("__MACOSX")]
        if not {"[Content_Types].xml", "mimetype"} & set(names):
            return Layout(path, "text", "zip", _only(names, source.sheet, path, "file"))
        _refuse_stray_cells(path, names)
    elif not magic.startswith(b"\xd0\xcf\x11\xe0"):
        return Layout(path, "text")
    with _workbook(path) as book:
        return Layout(path, "excel", part=_only(book.sheet_names, source.sheet, path, "sheet"))


def _refuse_stray_cells(path: Path, names: list[str]) -> None:
    """A sheet is read as a full rectangle, so one value in a far corner would exhaust the memory."""

    def extent(places: Iterable[tuple[bytes, bytes]]) -> int:
        rows = columns = 0
        for letters, row in places:
            column = sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters)))
            rows, columns = max(rows, int(row)), max(columns, column)
        return rows * columns

    with zipfile.ZipFile(path) as archive:
        for name in (name for name in names if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name)):
            with archive.open(name) as sheet:
                head = sheet.read(4096)
                # The stated size also counts cells that are only formatted.
                if extent(re.findall(rb'<dimension ref="[^"]*?([A-Z]+)(\d+)"', head)) <= MAX_SHEET_CELLS:
                    continue
                if extent(re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', head + sheet.read())) > MAX_SHEET_CELLS:
                    raise DataError(
                        f"{path}: a sheet spans over {MAX_SHEET_CELLS:,} cells. Delete any stray "
                        "value far from "
                        "the table (Ctrl+End finds it), or export the table as CSV."
                    )


def _only(names: list[str], stated: str | None, path: Path, noun: str) -> str:
    if stated is None and len(names) != 1:
        raise DataError(f"{path}: it has the {noun}s {listed(names, 20)}. Say which one with sheet.")
    if stated is not None and stated not in names:
        raise DataError(f"{path}: it has no {noun} '{stated}'. {suggest(stated, names)}")
    return stated or names[0]


@contextmanager
def _workbook(path: Path) -> Iterator[Any]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        with path.open("rb") as file:
            yield CalamineWorkbook.from_filelike(file)
    except CalamineError as error:
        raise DataError(f"{path}: the workbook cannot be read: {error}. Save it again as .xlsx.") from None


def sheets_of(path: Path) -> list[str]:
    """None, unless the file is a workbook."""
    if path.suffix.lower() not in (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods"):
        return []
    with readable(path), suppress(DataError), _workbook(path) as book:
        return list(book.sheet_names)
    return []


def sheet_rows(layout: Layout, most: int | None = None) -> list[list[str]]:
    """A sheet's cells as text, from row 1."""
    with _workbook(layout.path) as book:
        rows = book.get_sheet_by_name(layout.part).to_python(skip_empty_area=False, nrows=most)
    return [[_cell_text(cell) for cell in row] for row in rows]


def _cell_text(cell: object) -> str:
    if isinstance(cell, float):
        # Excel shows 15 digits; the rest is binary noise.
        return str(int(cell)) if cell.is_integer() else f"{cell:.15g}"
    return cell.isoformat() if isinstance(cell, date | datetime) else str(cell)


def _split_head(layout: Layout, source: Source) -> tuple[Layout, dict[str, list[list[str]]]]:
    with opened(layout) as file:
        head = file.read(HEAD_BYTES)
    encoding = _encoding(head, source.encoding)
    text = codecs.getincrementaldecoder(encoding)().decode(head)
    if "\0" in text:
        raise DataError(f"{layout.path}: this is not a text, Parquet or Excel file. Export it as CSV.")
    declared = re.match(r'"?sep=(.)"?[\r\n]', text)
    marks = source.separator or (declared[1] if declared else SEPARATORS)
    most = HEAD_ROWS + (source.header_row or 0)
    candidates = {}
    for mark in marks:
        reader = csv.reader(io.StringIO(text, newline=""), delimiter=mark, skipinitialspace=mark != " ")
        try:
            candidates[mark] = list(islice(reader, most))
        except csv.Error:  # a quote that is never closed, under this separator
            candidates[mark] = [line.split(mark) for line in text.splitlines()[:most]]
    return replace(layout, encoding=encoding), candidates


def _encoding(head: bytes, stated: str | None) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    if stated:
        return stated
    if head[:200].count(0) > len(head[:200]) / 4:
        return "utf-16-le" if head[1:200:2].count(0) > head[:200:2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return GUESSED_CODE_PAGE
    return "utf-8"


def _header(rows: list[list[str]], wanted: set[str], stated: int | None) -> tuple[int, tuple[int, int, int]]:
    """The index of the header, and how convincing it is: names found, rows that agree, width."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    found = [len(wanted & {folded(cell) for cell in row}) for row in rows]
    if not any(filled) or (stated or 0) > len(rows):
        return len(rows), (-1, 0, 0)
    if stated:
        index = stated - 1
    elif max(found) > 0:
        index = max(range(len(rows)), key=lambda i: (found[i], filled[i], -i))
    else:
        # Titles and labels above the header fill few cells, and the header nearly all.
        index = next(i for i, count in enumerate(filled) if count >= 0.7 * max(filled))
    width = len(rows[index])
    agree = sum(len(row) == width for row in rows[index + 1 :]) if width > 1 else 0
    return index, (found[index], agree, width)


def _named(cells: list[str], path: Path) -> tuple[str, ...]:
    names = [" ".join(cell.split()) or f"column {i}" for i, cell in enumerate(cells, 1)]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"{path}: two columns are called '{twice[0]}'. Rename one of them.")
    return tuple(names)
