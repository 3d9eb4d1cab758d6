"""When each dated policy row is on risk, and what it earns in a stretch of time.

A row is on risk from `on_risk_from` up to, and not including, `on_risk_until`. Time is counted in the
term's own policy years, so a whole year is 1 whether or not it is a leap year.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.data import keys
from claimflow.data import periods as calendar
from claimflow.data.periods import DAY, Days, days, years_between
from claimflow.study.tables import Periods, PolicyTable

EARNED = ("exposure", "premium", "unearned_premium")


def term_end(frame: pd.DataFrame, table: PolicyTable) -> Days:
    """The first day after the term, had it run its course."""
    return days(frame["end_date"]) + DAY * int(table.end_date_covered)


def on_risk(frame: pd.DataFrame, table: PolicyTable) -> dict[str, NDArray[np.datetime64]]:
    """A row runs from its change, or the term's start, to the next change, the cancellation or the end."""
    start, stop = days(frame["start_date"]), term_end(frame, table)
    if "cancel_date" in frame:
        stop = np.fmin(stop, days(frame["cancel_date"]) + DAY * int(table.end_date_covered))
    if "change_date" in frame:
        start = np.fmax(start, days(frame["change_date"]))
        term = keys.codes([frame[role] for role in ("policy_id", "cover", "start_date") if role in frame])
        term = np.where(term < 0, -1 - np.arange(len(term)), term)
        order = np.lexsort((frame["change_date"].notna(), start, term))
        following = pd.Series(start[order]).groupby(term[order]).shift(-1)
        # A cancellation ends the whole term, whichever of its rows it is written on.
        ended = days(frame["cancel_date"].groupby(term).transform("min")) if "cancel_date" in frame else stop
        stop = np.fmin(stop, ended + DAY * int(table.end_date_covered))
        stop[order] = np.fmin(stop[order], days(following))
    return {
        "on_risk_from": start.astype("datetime64[s]"),
        "on_risk_until": np.maximum(start, stop).astype("datetime64[s]"),
    }


def years_on_risk(frame: pd.DataFrame) -> NDArray[np.float64]:
    start = days(frame["start_date"])
    return years_between(start, days(frame["on_risk_until"])) - years_between(
        start, days(frame["on_risk_from"])
    )


def within(frame: pd.DataFrame, first: Days | np.datetime64, stop: Days | np.datetime64) -> pd.DataFrame:
    """The rows cut down to these days, with their share of exposure and premium."""
    begin = np.maximum(days(frame["on_risk_from"]), first)
    until = np.maximum(begin, np.minimum(days(frame["on_risk_until"]), stop))
    part = frame.assign(
        on_risk_from=begin.astype("datetime64[s]"), on_risk_until=until.astype("datetime64[s]")
    )
    whole = years_on_risk(frame)
    share = np.divide(years_on_risk(part), whole, out=np.ones(len(frame)), where=whole > 0)
    return part.assign(**{name: frame[name] * share for name in EARNED if name in frame})


def in_pieces(frame: pd.DataFrame, periods: Periods) -> tuple[pd.DataFrame, NDArray[np.int64]]:
    """A row for each period that a row is on risk in, and that period's first month."""
    begin = days(frame["on_risk_from"])
    first, last = (
        calendar.period_start(calendar.month_of(day), periods)
        for day in (begin, np.maximum(begin, days(frame["on_risk_until"]) - DAY))
    )
    count = (last - first) // periods.origin_months + 1
    row = np.repeat(np.arange(len(frame)), count)
    month = first[row] + periods.origin_months * (np.arange(len(row)) - (np.cumsum(count) - count)[row])
    return within(
        frame.take(row), calendar.first_day(month), calendar.first_day(month + periods.origin_months)
    ), month


def earned_by_period(frame: pd.DataFrame, periods: Periods, by: list[str]) -> pd.DataFrame:
    """Exposure and premium by `origin_month`: as earned in it or, by underwriting period, on
    terms begun in it.
    """
    dates = ["start_date", "on_risk_from", "on_risk_until"]
    # Rows with the same dates earn alike, and there are far fewer of those.
    rows = (
        frame.groupby([*by, *dates], dropna=False)[[name for name in EARNED if name in frame]]
        .sum()
        .reset_index()
    )
    if periods.basis == "underwriting":
        month = calendar.period_start(calendar.month_of(days(rows["start_date"])), periods)
    else:
        rows, month = in_pieces(rows, periods)
    table = (
        rows.drop(columns=dates)
        .assign(origin_month=month)
        .groupby([*by, "origin_month"], dropna=False)
        .sum()
        .reset_index()
    )
    table.insert(len(by), "origin", calendar.labels(table["origin_month"].to_numpy(), periods))
    return table
