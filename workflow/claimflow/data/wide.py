"""A triangle as it is pasted in a spreadsheet, turned into a row per cell."""

import re
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from claimflow.data import names
from claimflow.data import periods as calendar
from claimflow.data.read import Files, RawTable, read_table
from claimflow.errors import DataError, listed
from claimflow.notes import Note
from claimflow.study.columns import MEASURES
from claimflow.study.tables import TriangleTable, Wide

_STEP = re.compile(
    r"(?:dev\w*|lag|age|months?|dy|[dmx])?[ ._]*(\d{1,5})(?:\.0)? ?(?:m|mos?|months?)?", re.I | re.A
)


def step_of(heading: str, across: str) -> str | None:
    """What a column's heading says of its development, if it is one of the triangle's."""
    if across == "valuation":
        return heading if calendar.parse(heading, 12, "day_first") else None
    return match[1] if (match := _STEP.fullmatch(heading)) else None


def read_wide(table: TriangleTable, wide: Wide, files: Files) -> RawTable:
    raw = read_table(
        "triangles", table, files, as_numbers=lambda heading: bool(step_of(heading, wide.across))
    )
    path, roles = files["triangles"][0], table.columns.named()
    used = {names.find(column, raw.typed.column_names) for columns in roles.values() for column in columns}
    headings = {name: step_of(name, wide.across) for name in raw.typed.column_names if name not in used}
    steps = {name: step for name, step in headings.items() if step}
    if not steps:
        raise DataError(
            f"{path}: none of the headings ({listed(headings)}) reads as {wide.across}. Check wide.across "
            "and header_row."
        )
    known = raw.frame.filter(["row", "file", *roles])
    known["measure"] = wide.measure or known["measure"].str.lower().str.replace(r"[ -]", "_", regex=True)
    if (wrong := ~known["measure"].isin(MEASURES)).any():
        row = raw.frame[wrong].iloc[0]
        raise DataError(
            f"{path}, column '{table.columns.measure}', row {row['row']}: '{row['measure']}' is not one of "
            f"{listed(MEASURES)}."
        )
    cells = pd.concat(
        known.assign(**{wide.across: step}, value=raw.frame[name]) for name, step in steps.items()
    )
    empty = cells.groupby(level=0)["value"].transform("count") == 0
    # A blank is a cell still to come. An origin with nothing but blanks keeps one, so that it is not lost.
    cells = cells[cells["value"].notna() | (empty & ~cells.index.duplicated())].sort_index(kind="stable")
    key = [name for name in ("segment", "origin", wide.across) if name in cells]
    cells["again"] = cells.groupby([*key, "measure"], dropna=False).cumcount()
    for measure in cells["measure"].unique():
        cells[measure] = cells["value"].where(cells["measure"] == measure)
    frame = (
        cells.drop(columns=["measure", "value"]).groupby([*key, "again"], dropna=False, sort=False).first()
    )
    frame = frame.reset_index().drop(columns="again")
    if wide.across != "valuation":
        frame[wide.across] = frame[wide.across].astype(float)
    others = [name for name in headings if name not in steps]
    notes = [
        Note(
            "warning",
            f"Triangles: these columns are not development periods, and are left out: {listed(others, 10)}.",
        )
    ]
    typed = pa.Table.from_pandas(frame.drop(columns=["row", "file"], errors="ignore"), preserve_index=False)
    return replace(raw, frame=frame, typed=typed, notes=raw.notes + notes * bool(others))
