"""Calendar arithmetic in whole months. A month is numbered 12 × year + (month − 1)."""

import calendar
import re
from datetime import date

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.data import dates
from claimflow.study.tables import Periods

Days = NDArray[np.datetime64]
DAY = np.timedelta64(1, "D")
_YEAR = re.compile(r"(?:[A-Z]{2} ?)?(\d{1,4})", re.A)
_QUARTER = re.compile(r"(?P<y>\d{4})[-/ ]?Q(?P<q>[1-4])|Q(?P<q2>[1-4])[-/ ]?(?P<y2>\d{4})", re.I | re.A)
_MONTH = re.compile(r"(\d{4})[-/M]?(0[1-9]|1[0-2])", re.A)


def days(column: pd.Series) -> Days:
    return column.to_numpy().astype("datetime64[D]")


def month_of(day: Days) -> NDArray[np.int64]:
    return day.astype("datetime64[M]").astype(np.int64) + 12 * 1970


def first_day(month: NDArray[np.int64]) -> Days:
    return (month - 12 * 1970).astype("datetime64[M]").astype("datetime64[D]")


def month_end(month: int) -> date:
    year, index = divmod(month, 12)
    return date(year, index + 1, calendar.monthrange(year, index + 1)[1])


def last_full_month(day: date) -> int:
    """The latest month that has ended by the end of this day."""
    month = 12 * day.year + day.month - 1
    return month if day == month_end(month) else month - 1


def period_start(month: NDArray[np.int64], periods: Periods) -> NDArray[np.int64]:
    """The first month of the origin period that holds each month."""
    return month - (month - periods.year_end) % periods.origin_months


def label(start: int, periods: Periods) -> str:
    """`2021`, `2021Q2` or `2021-04`. Years and quarters are those of the study's year end."""
    if periods.origin == "month":
        return f"{start // 12}-{start % 12 + 1:02d}"
    year, into_year = divmod(start + 12 - periods.year_end, 12)
    return str(year) if periods.origin == "year" else f"{year}Q{into_year // 3 + 1}"


def labels(starts: NDArray[np.int64], periods: Periods) -> NDArray[np.object_]:
    distinct, position = np.unique(starts, return_inverse=True)
    return np.array([label(start, periods) for start in distinct], dtype=object)[position]


def parse(text: str, year_end: int, date_order: str | None = None) -> tuple[int, int] | None:
    """A period's first month and its length in months; a date is its month, with length 0."""
    if match := _YEAR.fullmatch(text):
        return 12 * int(match[1]) + year_end - 12, 12
    if match := _QUARTER.fullmatch(text):
        year, quarter = int(match["y"] or match["y2"]), int(match["q"] or match["q2"])
        return 12 * year + year_end - 12 + 3 * (quarter - 1), 3
    if match := _MONTH.fullmatch(text):
        return 12 * int(match[1]) + int(match[2]) - 1, 1
    day_first, month_first = dates.readings(re.sub(dates.TIME_OF_DAY, "", text))
    if day_first and month_first and day_first != month_first:
        day = {"day_first": day_first, "month_first": month_first}.get(date_order or "")
    else:
        day = day_first or month_first
    return (12 * day.year + day.month - 1, 0) if day else None


def years_between(start: Days, stop: Days) -> NDArray[np.float64]:
    """Whole anniversaries, plus the share of the policy year under way. A full year is 1, leap or not."""

    def anniversary(years: NDArray[np.int64]) -> Days:
        first = start.astype("datetime64[M]")
        return (first + (12 * years).astype("timedelta64[M]")).astype("datetime64[D]") + (start - first)

    whole = (month_of(stop) - month_of(start)) // 12
    whole -= anniversary(whole) > stop
    last = anniversary(whole)
    return whole + (stop - last) / (anniversary(whole + 1) - last)
