"""Transactions to triangles.

Cells are valued at the valuation date and at whole development periods before it, so the last
diagonal is comparable with the others even when the valuation is in mid-year.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from claimflow.data import periods as calendar
from claimflow.data import store
from claimflow.data.earning import earned_by_period
from claimflow.data.names import natural
from claimflow.data.records import Records
from claimflow.data.transactions import changes
from claimflow.data.triangle_file import ALL, MAX_PERIODS
from claimflow.errors import DataError
from claimflow.notes import Note
from claimflow.study.reserving import Reinsurance
from claimflow.study.tables import Periods

BASIS_DATES = {"accident": "loss_date", "underwriting": "underwriting_date", "report": "report_date"}
_BASIS_NOTES = {
    "underwriting": (
        "By underwriting period, the ultimate includes claims that have yet to occur on terms "
        "already written."
    ),
    "report": "By report period, the ultimate leaves out claims that are not yet reported.",
}
MAX_CELLS = 20_000_000
Moves = tuple[str, np.ndarray, pd.Series, np.ndarray]
"""A measure, then each movement's claim key, date and size."""


@dataclass(frozen=True)
class Cut:
    known: pd.DataFrame
    later: pd.DataFrame
    """Cells after the valuation date that the data covers. No method sees them."""
    notes: list[Note]
    earned: pd.DataFrame | None = None

    def save(self, folder: Path) -> None:
        store.write_csv(self.known, folder / "triangles.csv")
        store.write_csv(self.later, folder / "later.csv")
        store.write_notes(self.notes, folder / "notes.csv")
        if self.earned is not None:
            store.write_csv(self.earned, folder / "earned.csv")


def origins_of(claims: pd.DataFrame, periods: Periods) -> np.ndarray:
    """The first month of each claim's origin period."""
    role = BASIS_DATES[periods.basis]
    if (blank := claims[role].isna()).any():
        row = claims["row"][blank].iloc[0]
        raise DataError(f"claims, row {row}: it has no {role}, and basis: {periods.basis} needs one.")
    return calendar.period_start(calendar.month_of(calendar.days(claims[role])), periods)


def cut_triangles(
    records: Records,
    periods: Periods,
    valuation: date | None,
    complete_to: date | None = None,
    net_of: Reinsurance | None = None,
    without_nil: bool = False,
) -> Cut:
    """The records include the rows after the valuation date, which fill only the later cells."""
    claims, step = records.claims, periods.development_months
    valuation, complete_to, notes = _dates(records.transactions["date"].max().date(), valuation, complete_to)
    notes += [Note("info", _BASIS_NOTES[periods.basis])] if periods.basis in _BASIS_NOTES else []
    now = 12 * valuation.year + valuation.month - 1

    def diagonal(days: calendar.Days) -> np.ndarray:
        """The first valuation on or after each day, in steps from the valuation date."""
        month = calendar.month_of(days)
        if valuation != calendar.month_end(now):
            month = month + (days - days.astype("datetime64[M]") >= valuation.day * calendar.DAY)
        return (-((now - month) // step)).astype(np.int32)

    origin = origins_of(claims, periods)
    segment, names = pd.factorize(claims["segment"] if "segment" in claims else pd.Series(ALL, claims.index))
    # A claim does not exist until it is reported, whatever was booked on it before.
    reported = claims.filter(["loss_date", "report_date"]).max(axis=1)
    exists = diagonal(calendar.days(reported))
    first = pd.Series(origin[exists <= 0]).groupby(segment[exists <= 0]).min()
    cells, offset, lags = _grid(first, names, now, periods)

    # Each claim's row of cells, and its column at the valuation date. A later origin or segment has no row.
    rows = (
        origin - first.reindex(range(len(names)), fill_value=now).to_numpy()[segment]
    ) // periods.origin_months
    width = np.where((rows >= 0) & (origin <= now), lags[segment], 0)
    start, column_now = offset[segment] + rows * width, (now - origin) // step
    place = np.zeros(claims["claim_key"].max() + 1, dtype=np.int32)
    place[claims["claim_key"]] = np.arange(len(claims))
    for measure, key, day, size in _moves(records, reported, net_of, without_nil):
        claim = place[key]
        column = np.maximum(column_now[claim] + np.maximum(diagonal(calendar.days(day)), exists[claim]), 0)
        inside = column < width[claim]
        cells[measure] = cells.get(measure, 0) + np.bincount(
            (start[claim] + column)[inside], size[inside], len(cells)
        )
    measures = cells.columns[cells.columns.get_loc("age_months") + 1 :]
    cells[measures] = cells.groupby(["segment", "origin_month"], sort=False)[measures].cumsum().round(6) + 0.0

    earned = _earned(records, periods, net_of)
    if earned is not None and "premium" in earned and periods.basis != "report":
        cells = cells.merge(_whole_premium(earned, periods, valuation), how="left")
    if late := _late_starts(claims, origin, segment, first, periods):
        cells["caveat"] = (
            cells["segment"]
            .map({names[code]: message for code, message in late.items()})
            .where(~cells["segment"].duplicated())
        )
    observed = max(0, int(diagonal(np.array([complete_to], "datetime64[D]") + calendar.DAY)[0]) - 1)
    ahead = (cells["origin_month"] + cells["age_months"] - 1 - now) // step
    return Cut(cells[ahead <= 0], cells[(ahead > 0) & (ahead <= observed)], notes, earned)


def _late_starts(
    claims: pd.DataFrame, origin: np.ndarray, segment: np.ndarray, first: pd.Series, periods: Periods
) -> dict[int, str]:
    """Segments whose data begins well into their first origin, further than chance would explain."""
    in_first = origin == first.reindex(range(segment.max() + 1)).to_numpy()[segment]
    found = claims[BASIS_DATES[periods.basis]][in_first].groupby(segment[in_first]).agg(["min", "size"])
    start, stop = (
        calendar.first_day(first[found.index].to_numpy() + months) for months in (0, periods.origin_months)
    )
    missed = (calendar.days(found["min"]) - start) / (stop - start)
    return {
        code: f"Its claims begin on {day:%Y-%m-%d}, well into the first origin, which is "
        "therefore younger than its "
        "age and overstates the last factors. Leave that origin out with from_origin."
        for code, day in found.loc[(missed > 1 / 6) & ((1 - missed) ** found["size"] < 0.001), "min"].items()
    }


def _dates(
    last_booked: date, valuation: date | None, complete_to: date | None
) -> tuple[date, date, list[Note]]:
    if valuation is None:
        end = calendar.month_end(12 * last_booked.year + last_booked.month - 1)
        message = (
            f"The study has no valuation_date, so triangles are cut at {end}, the end of the last month with "
            "a transaction."
        )
        return end, end, [Note("warning", message)]
    message = (
        f"The last transaction is on {last_booked}, well before the valuation date. If the extract stops "
        "there, the last diagonal is too low."
    )
    short = valuation - (complete_to or last_booked) > timedelta(days=31)
    return valuation, complete_to or last_booked, [Note("warning", message)] * short


def _grid(
    first: pd.Series, names: pd.Index, now: int, periods: Periods
) -> tuple[pd.DataFrame, np.ndarray, np.ndarray]:
    """Every cell of each segment's square, and by segment where its cells start and how many lags it has."""
    step, tables, size = periods.development_months, [], 0
    offset, widths = np.zeros((2, len(names)), dtype=int)
    for code in sorted(first.index, key=lambda code: natural(names[code])):
        starts = np.arange(first[code], now + 1, periods.origin_months)
        offset[code], widths[code] = size, (lags := (now - first[code]) // step + 1)
        size += len(starts) * lags
        if lags > MAX_PERIODS or size > MAX_CELLS:
            raise DataError(
                f"With segment '{names[code]}', the triangles pass {MAX_PERIODS:,} periods or "
                f"{MAX_CELLS:,} cells. "
                f"Check its earliest {BASIS_DATES[periods.basis]}, and the number of segments."
            )
        lag = np.tile(np.arange(1, lags + 1), len(starts))
        table = {
            "segment": names[code],
            "origin": calendar.labels(starts.repeat(lags), periods),
            "origin_month": starts.repeat(lags),
        }
        tables.append(
            pd.DataFrame(
                table | {"lag": lag, "age_months": (now - first[code]) % step + 1 + step * (lag - 1)}
            )
        )
    return pd.concat(tables, ignore_index=True), offset, widths


def _moves(
    records: Records, reported: pd.Series, net_of: Reinsurance | None, without_nil: bool
) -> Iterator[Moves]:
    rows, claims = records.transactions, records.claims
    if net_of and net_of.retention:
        rows = rows.sort_values(["claim_key", "date"], kind="stable")
    key = rows["claim_key"].to_numpy()
    for measure in ("paid", "incurred") if "case_movement" in rows else ("paid",):
        size = rows["paid"] + rows["case_movement"] if measure == "incurred" else rows["paid"]
        if net_of and net_of.retention:
            size = changes(size.groupby(key).cumsum().clip(upper=net_of.retention), key)
        yield measure, key, rows["date"], size.to_numpy() * _kept(net_of)
    if "report_date" in claims:
        yield "reported_count", claims["claim_key"].to_numpy(), reported, np.ones(len(claims))
    if (events := records.closures) is not None:
        key, nil = events["claim_key"].to_numpy(), events["nil"].to_numpy() * float(without_nil)
        yield "closed_count", key, events["date"], events["closed"].to_numpy() - nil
        if "report_date" in claims:
            yield "reported_count", key, events["date"], -nil


def _kept(net_of: Reinsurance | None) -> float:
    return 1 - (net_of.quota_share or 0) if net_of else 1.0


def _earned(records: Records, periods: Periods, net_of: Reinsurance | None) -> pd.DataFrame | None:
    """By segment and origin, where the policies are dated and can be put in the claims' segments."""
    policies, claims = records.policies, records.claims
    if policies is None or "on_risk_from" not in policies:
        return None
    if "segment" not in claims:
        policies = policies.assign(segment=ALL)
    elif "segment" not in policies:
        if not ("cover" in policies and claims["segment"].equals(claims["cover"])):
            return None
        policies = policies.assign(segment=policies["cover"])
    earned = earned_by_period(policies, periods, ["segment"])
    if periods.basis != "underwriting":
        earned = earned.drop(columns="unearned_premium", errors="ignore")
    return earned.assign(**earned.filter(like="premium") * _kept(net_of))


def _whole_premium(earned: pd.DataFrame, periods: Periods, valuation: date) -> pd.DataFrame:
    """An ultimate is for the whole origin, so its premium must be: as written, and scaled up if
    the origin is under way.
    """
    start, stop = (
        calendar.first_day(earned["origin_month"].to_numpy() + months)
        for months in (0, periods.origin_months)
    )
    elapsed = np.clip((np.datetime64(valuation) + calendar.DAY - start) / (stop - start), 1e-9, 1)
    return earned[["segment", "origin_month"]].assign(
        premium=earned.filter(like="premium").sum(axis=1) / elapsed
    )
