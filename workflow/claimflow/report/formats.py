"""Numbers and names as an actuary expects to read them."""

from collections.abc import Callable, Iterable
from datetime import date
from typing import Any

import pandas as pd

Format = Callable[[Any], str]
BLANK = "–"


def fixed(places: int, sign: str = "") -> Format:
    def write(value: float) -> str:
        if pd.isna(value):
            return BLANK
        if abs(value) >= 1e15:
            return f"{value:.1e}"
        return f"{value:{sign if round(value, places) else ''}z,.{places}f}".replace("-", "−")

    return write


def percent(places: int = 1, sign: str = "") -> Format:
    return lambda value: BLANK if pd.isna(value) else fixed(places, sign)(100 * value) + "%"


def amounts(values: Iterable[float]) -> Format:
    """One precision for figures that stand together: whole units once they run to thousands."""
    largest = pd.Series(list(values), dtype=float).abs().max()
    return fixed(0 if largest >= 1000 else 2 if largest >= 1 or not largest > 0 else 4)


def amount(value: float) -> str:
    return amounts([value])(value)


def significant(value: float, digits: int = 4) -> str:
    if pd.isna(value) or value == 0 or abs(value) >= 10 ** (digits - 1):
        return fixed(0)(value)
    return fixed(min(10, digits - 1 - int(f"{value:e}".split("e")[1])))(value)


def text(value: object) -> str:
    return value if isinstance(value, str) else "" if pd.isna(value) else str(value)


def title(name: str) -> str:
    """`driver_age` as `Driver age`."""
    words = name.replace("_", " ")
    return words[:1].upper() + words[1:]


def day(iso: str) -> str:
    value = date.fromisoformat(iso)
    return f"{value.day} {value:%B %Y}"


count, ratio = fixed(0), fixed(3)


def plain(value: float) -> str:
    """A value from the data: whole numbers as they are, with no separator in what may be a year."""
    if value % 1 == 0:
        return f"{value:z.0f}".replace("-", "−") if abs(value) < 10_000 else count(value)
    return significant(value)
