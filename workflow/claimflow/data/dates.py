"""Dates in the usual spellings. Each column is read by its own, and none is guessed."""

import calendar
import re
from datetime import date, timedelta

_NAMES = "jan feb mar apr may jun jul aug sep oct nov dec"
_MONTHS = {name: number for number, name in enumerate(_NAMES.split(), 1)}
TIME_OF_DAY = (
    r"(?i)(?:T|,? +|:)\d{1,2}:\d{2}(?::\d{2}(?:[.,]\d+)?)? ?(?:[AP]M)? ?(?:Z|UTC|[+-]\d{2}:?\d{0,2})?$"
)
BLANKS = {"na", "n/a", "#n/a", "nat", "nan", "null", "none", "-", "."}
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})|(\d{4})(\d{2})(\d{2})(?:\.0)?", re.A)
_YEAR_LAST = re.compile(r"(\d{1,2})[-/.] ?(\d{1,2})[-/.] ?(\d{4}|\d{2})", re.A)
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
_DAY, _MONTH, _YEAR = r"(?P<d>\d{1,2})(?:st|nd|rd|th)?", r"(?P<m>[a-z]{3})[a-z]*\.?", r"(?P<y>\d{4}|\d{2})"
_WITH_NAME = [
    re.compile(rf"{_WEEKDAY}{_DAY}[-/. ]*{_MONTH}[-/, ]*{_YEAR}", re.I | re.A),
    re.compile(rf"{_WEEKDAY}{_MONTH}[-/ ]{_DAY}[-/, ]+{_YEAR}", re.I | re.A),
    re.compile(rf"(?P<y>\d{{4}})[-/ ]{_MONTH}[-/ ]{_DAY}", re.I | re.A),
]
_SERIAL = re.compile(r"([1-7]\d{4}|2958465)([.,]\d+)?", re.A)


def readings(text: str) -> tuple[date | None, date | None]:
    """The date if the day comes first, and if the month does. None where that is no date."""
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = match.groups()
        return _date(year, second, first), _date(year, first, second)
    found = _only_reading(text)
    return found, found


def could_be_year_first(text: str) -> bool:
    match = re.fullmatch(r"(\d\d)[-/.](\d\d)[-/.](\d\d)", text)
    return bool(match and _date(*match.groups()))


def _only_reading(text: str) -> date | None:
    if match := _YEAR_FIRST.fullmatch(text):
        return _date(*(part for part in match.groups() if part))
    if match := _SERIAL.fullmatch(text):
        return date(1899, 12, 30) + timedelta(days=int(match[1]))
    for pattern in _WITH_NAME:
        if (match := pattern.fullmatch(text)) and match["m"].lower() in _MONTHS:
            return _date(match["y"], _MONTHS[match["m"].lower()], match["d"])
    return None


def _date(year: str, month: str | int, day: str) -> date | None:
    full = int(year) + (0 if len(year) == 4 else 2000 if int(year) < 69 else 1900)
    if full < 1900 or not 1 <= int(month) <= 12:
        return None
    exists = 1 <= int(day) <= calendar.monthrange(full, int(month))[1]
    return date(full, int(month), int(day)) if exists else None
