"""Transactions to triangles.

Cells are valued at the valuation date and at whole development periods before it, so the last
diagonal is comparable with the others even when the valuation is in mid-year.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from claimflow.data import keys, store
from claimflow.data import periods as calendar
from claimflow.data.names import natural
from claimflow.data.triangle_file import ALL, MAX_PERIODS
from claimflow.errors import DataError
from claimflow.notes import Note
from claimflow.study.tables import Periods


@dataclass(frozen=True)
class Cut:
    known: pd.DataFrame
    later: pd.DataFrame
    """Cells after the valuation date that the data covers. No method sees them."""
    notes: list[Note]

    def save(self, folder: Path) -> None:
        store.write_csv(self.known, folder / "triangles.csv")
        store.write_csv(self.later, folder / "later.csv")
        store.write_notes(self.notes, folder / "notes.csv")


def cut_triangles(
    claims: pd.DataFrame,
    transactions: pd.DataFrame,
    periods: Periods,
    valuation: date | None,
    complete_to: date | None,
) -> Cut:
    """The tables include the rows after the valuation date, which fill only the later cells."""
    notes, last_booked = [], transactions["date"].max().date()
    complete_to = complete_to or last_booked
    if valuation is None:
        valuation = complete_to = calendar.month_end(12 * last_booked.year + last_booked.month - 1)
        message = (
            f"The study has no valuation_date, so triangles are cut at {valuation}, the end of the last "
            "month with a transaction."
        )
        notes.append(Note("warning", message))
    elif valuation - last_booked > timedelta(days=31):
        message = (
            f"The last transaction is on {last_booked}, well before the valuation date. If the extract stops "
            "there, the last diagonal is too low."
        )
        notes.append(Note("warning", message))
    step, now = periods.development_months, 12 * valuation.year + valuation.month - 1

    def diagonal(days: calendar.Days) -> np.ndarray:
        """The first valuation on or after each day, in steps from the valuation date."""
        month = calendar.month_of(days)
        if valuation != calendar.month_end(now):
            month = month + (days - days.astype("datetime64[M]") >= valuation.day * calendar.DAY)
        return -((now - month) // step)

    basis = "loss_date" if periods.basis == "accident" else "report_date"
    if (blank := claims[basis].isna()).any():
        raise DataError(
            f"claims, row {claims['row'][blank].iloc[0]}: no report date, and basis: report needs one."
        )
    origin = calendar.period_start(calendar.month_of(calendar.days(claims[basis])), periods)
    segment, names = pd.factorize(claims["segment"] if "segment" in claims else pd.Series(ALL, claims.index))
    # A claim does not exist until it is reported, whatever was booked on it before.
    exists = diagonal(calendar.days(claims.filter(["loss_date", "report_date"]).max(axis=1)))
    claim = keys.positions([transactions["claim_id"]], [claims["claim_id"]])
    booked = np.maximum(diagonal(calendar.days(transactions["date"])), exists[claim])
    moves = {"paid": transactions["paid"].to_numpy()}
    if "case_movement" in transactions:
        moves["incurred"] = moves["paid"] + transactions["case_movement"].to_numpy()
    observed = max(0, int(diagonal(np.array([complete_to], "datetime64[D]") + calendar.DAY)[0]) - 1)

    first = pd.Series(origin[exists <= 0]).groupby(segment[exists <= 0]).min()
    tables = []
    for code in sorted(first.index, key=lambda code: natural(names[code])):
        starts = np.arange(first[code], now + 1, periods.origin_months)
        lags = (now - first[code]) // step + 1
        if lags > MAX_PERIODS:
            raise DataError(
                f"Segment '{names[code]}' spans over {MAX_PERIODS:,} periods. Check its earliest {basis}."
            )
        mine = np.flatnonzero(segment[claim] == code)
        row = (origin[claim[mine]] - first[code]) // periods.origin_months
        column = (now - origin[claim[mine]]) // step + booked[mine]
        inside = (row >= 0) & (row < len(starts)) & (column < lags)
        cell = (row * lags + np.maximum(column, 0))[inside]
        table = pd.DataFrame({"segment": names[code], "origin_month": starts.repeat(lags)})
        table.insert(1, "origin", np.repeat([calendar.label(start, periods) for start in starts], lags))
        table["lag"] = np.tile(np.arange(1, lags + 1), len(starts))
        table["age_months"] = (now - first[code]) % step + 1 + step * (table["lag"] - 1)
        for name, amounts in moves.items():
            increments = np.bincount(cell, amounts[mine][inside], len(table)).reshape(-1, lags)
            table[name] = increments.cumsum(axis=1).ravel().round(6) + 0.0
        tables.append(table)
    cells = pd.concat(tables, ignore_index=True)
    ahead = (cells["origin_month"] + cells["age_months"] - 1 - now) // step
    return Cut(cells[ahead <= 0], cells[(ahead > 0) & (ahead <= observed)], notes)
