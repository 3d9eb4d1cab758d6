"""Cleaning a file of ready-made triangles into cumulative cells."""

from datetime import date

import numpy as np
import pandas as pd

from claimflow.data import periods as calendar
from claimflow.data.clean import Cleaned, collect, refuse_if_too_faulty
from claimflow.data.expectations import report_unexpected
from claimflow.data.ledger import Ledger
from claimflow.data.names import natural
from claimflow.data.read import Files, read_table
from claimflow.data.wide import read_wide
from claimflow.errors import DataError, suggest
from claimflow.notes import counted
from claimflow.study.columns import MEASURES
from claimflow.study.tables import Cleaning, Periods, TriangleTable

ALL = "all"
MAX_PERIODS = 1200
CELL_COLUMNS = ["segment", "origin", "origin_month", "lag", "age_months"]


def clean_triangles(
    table: TriangleTable, files: Files, cleaning: Cleaning, periods: Periods, valuation: date | None
) -> Cleaned:
    """The known cells, and apart from them those after the valuation date."""
    raw = read_wide(table, table.wide, files) if table.wide else read_table("triangles", table, files)
    path, measures = str(files["triangles"][0]), [name for name in MEASURES if name in raw.frame]
    cells = Ledger(raw, amount=measures[0])
    report_unexpected(cells, table)
    if "segment" not in cells.frame:
        cells.frame = cells.frame.assign(segment=ALL)
    if table.segments:
        present = set(cells.frame["segment"])
        if missing := [segment for segment in table.segments if segment not in present]:
            raise DataError(f"{path}: it has no segment '{missing[0]}'. {suggest(missing[0], present)}")
        cells.remove(~cells.frame["segment"].isin(table.segments), "other segments")
        cells.raw_rows = len(cells.frame)
    _place(cells, table, periods, path)
    cells.quarantine_duplicates(["segment", "origin_month", "age_months"])
    refuse_if_too_faulty([cells], files, cleaning)
    _check_grain(cells.frame, periods, path)
    _remove_placeholders(cells, measures, table.cumulative, periods, valuation)

    frame = cells.frame.assign(lag=(cells.frame["age_months"] - 1) // periods.development_months + 1)
    frame = frame.sort_values(["segment", "origin_month", "lag"], key=_in_reading_order)
    if "bulk" in frame:
        frame["incurred"] -= frame["bulk"].fillna(0)
    cells.change(frame, "bulk reserves taken out of incurred", 0)
    _question_cumulative(cells, measures[0], table.cumulative)
    if not table.cumulative:
        cells.change(_cumulated(frame, measures, cells), "increments summed into totals to date", len(frame))
    valued = cells.frame["origin_month"] + cells.frame["age_months"] - 1
    later = cells.remove(
        valued > (calendar.last_full_month(valuation) if valuation else np.inf), "after the valuation date"
    )
    if cells.frame.empty:
        raise DataError(f"{path}: every cell is after the valuation_date, {valuation}. Correct it.")
    _report(cells, measures)
    if valuation and (end := calendar.month_end(int(valued[cells.frame.index].max()))) < valuation:
        cells.warn(
            f"the latest cells are valued at {end}, so reserves are as at that day and not {valuation}."
        )
    kept = CELL_COLUMNS + measures + ["premium"] * ("premium" in frame)
    cells.frame = cells.frame[[*kept, "row"]]
    return collect([cells], {"triangles": later[[*kept, "row"]]})


def _in_reading_order(column: pd.Series) -> pd.Series:
    if column.name != "segment":
        return column
    return column.map({name: rank for rank, name in enumerate(sorted(column.unique(), key=natural))})


def _place(cells: Ledger, table: TriangleTable, periods: Periods, path: str) -> None:
    """Gives each row its origin's first month and its age in months."""
    development = next(role for role in ("valuation", "lag", "age") if role in cells.frame)
    for role in ("origin", development):
        cells.quarantine(cells.frame[role].isna(), f"no {role}")
    frame = cells.frame

    def refuse(role: str, wrong: pd.Series, cause: str) -> None:
        if wrong.any():
            row = frame[wrong].iloc[0]
            value = f"{row[role]:g}" if role in ("lag", "age") else row[role]
            column = getattr(table.columns, role) or value
            raise DataError(f"{path}, column '{column}', row {row['row']}: '{value}' {cause}")

    def spans(role: str) -> tuple[pd.Series, pd.Series]:
        read = {
            text: calendar.parse(text, periods.year_end, table.date_order) for text in frame[role].unique()
        }
        refuse(
            role,
            frame[role].isin([text for text, span in read.items() if span is None]),
            "is not a period. Write 2020, 2020Q1, 2020-01 or 2020-01-31, or set the table's date_order. "
            "Keep factors and other tables off the triangle's sheet.",
        )
        start, length = ({text: span[i] for text, span in read.items() if span} for i in (0, 1))
        return frame[role].map(start).astype(int), frame[role].map(length).astype(int)

    month, length = spans("origin")
    refuse(
        "origin",
        (length != 0) & (length != periods.origin_months),
        f"is not a {periods.origin}. State the grain, as in periods: {{origin: quarter}}. It is "
        "never guessed.",
    )
    start = calendar.period_start(month.to_numpy(), periods)
    if development == "valuation":
        month, length = spans("valuation")
        age = month + length.clip(lower=1) - start
        if len(age) and (age < 1).all():
            refuse(
                "valuation",
                age < 1,
                "is before its origin. If the column counts periods from 1, name it lag.",
            )
    elif development == "age":
        refuse(
            "age", (frame["age"] < 1) | (frame["age"] % 1 != 0), "is not a whole number of months, from 1."
        )
        age = frame["age"].clip(upper=12 * MAX_PERIODS + 1).astype(int)
    else:
        lag = frame["lag"] + 1 - table.first_lag
        refuse(
            "lag", (lag < 1) | (lag % 1 != 0), f"is not a lag counted from {table.first_lag}. See first_lag."
        )
        age = lag.clip(upper=MAX_PERIODS + 1).astype(int) * periods.development_months
    refuse(
        development,
        age > MAX_PERIODS * periods.development_months,
        f"is over {MAX_PERIODS:,} periods of development.",
    )
    origin = pd.Series(calendar.labels(start, periods), frame.index, "str")
    cells.frame = frame.assign(origin=origin, origin_month=start, age_months=age)
    cells.quarantine(age < 1, "impossible dates: valued before its origin")


def _remove_placeholders(
    cells: Ledger, measures: list[str], cumulative: bool, periods: Periods, valuation: date | None
) -> None:
    """A spreadsheet often has zeros or dashes where cells are still to come.

    Taken as values, they ruin every factor.
    """
    frame = cells.frame
    valued = frame["origin_month"] + frame["age_months"]
    last_filled = valued[frame[measures].fillna(0).ne(0).any(axis=1)].max()
    # Increments of zero are common in run-off, so they count as cells unless the last origin has only begun.
    if cumulative or last_filled <= frame["origin_month"].max() + periods.origin_months:
        last = max(last_filled, valued[frame["origin_month"] == frame["origin_month"].max()].min())
        if len(
            blank := cells.remove(valued > last, "nothing but zeros and blanks after the latest diagonal")
        ):
            zeros = int(blank[measures].eq(0).any(axis=1).sum())
            if zeros:
                cells.warn(
                    f"{counted(zeros, 'cell')} of 0 after the latest diagonal: they are taken as "
                    "still to come."
                )
    elif (valued > last_filled).any() and valuation is None:
        cells.warn(
            f"every increment after {calendar.month_end(int(last_filled) - 1)} is 0 or blank. If "
            "those cells are "
            "still to come, state the valuation_date; as it is, a 0 counts as development."
        )


def _check_grain(frame: pd.DataFrame, periods: Periods, path: str) -> None:
    step = periods.development_months
    ages = np.sort(frame["age_months"].unique())
    if len(set(ages % step)) > 1:
        odd = frame[frame["age_months"] % step != ages[0] % step].iloc[0]
        raise DataError(
            f"{path}, row {odd['row']}: an age of {odd['age_months']} months and one of {ages[0]} are "
            "not a whole "
            f"number of {step}-month periods apart. State the grain, as in periods: {{development: quarter}}."
        )
    if len(ages) > 1 and np.diff(ages).min() > step:
        raise DataError(
            f"{path}: no two ages are one development period ({counted(step, 'month')}) apart. Correct "
            "periods.development, or check that lag counts periods and not months."
        )


def _question_cumulative(cells: Ledger, measure: str, cumulative: bool) -> None:
    """Totals to date seldom fall, and increments mostly do."""
    steps = cells.frame.groupby(["segment", "origin_month"], sort=False)[measure].diff().dropna()
    falls = (steps < 0).sum() / max((steps != 0).sum(), 1)
    if (steps != 0).sum() >= 10 and ((falls > 0.6 and measure != "incurred") if cumulative else falls < 0.1):
        cells.warn(
            f"{measure} falls in {falls:.0%} of its steps. Check that cumulative: "
            f"{str(cumulative).lower()} is right."
        )


def _cumulated(frame: pd.DataFrame, measures: list[str], cells: Ledger) -> pd.DataFrame:
    rows = frame.groupby(["segment", "origin_month"], sort=False)
    unbroken = rows.cumcount() + 1 == frame["lag"]
    totals = {name: rows[name].cumsum(skipna=False).where(unbroken) for name in measures}
    if lost := int(sum((frame[name].notna() & totals[name].isna()).sum() for name in measures)):
        cells.warn(
            f"the total to date is unknown in {counted(lost, 'cell')}, because an earlier increment "
            "is missing. "
            "Write 0 where nothing moved."
        )
    return frame.assign(**totals)


def _report(cells: Ledger, measures: list[str]) -> None:
    frame = cells.frame
    for name in measures:
        if negative := int((frame[name] < 0).sum()):
            cells.warn(f"{name} to date is negative in {counted(negative, 'cell')}.")
    if "premium" in frame and (
        varied := int((frame.groupby(["segment", "origin"])["premium"].nunique() > 1).sum())
    ):
        cells.inform(f"premium changes with development in {counted(varied, 'origin')}; the latest is used.")
