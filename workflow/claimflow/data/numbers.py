"""Numbers as people write them: currency signs, thousands separators, brackets, either decimal mark."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from claimflow.data.text import Text, compacted, distinct

_BLANKS = pa.array(["na", "n/a", "#n/a", "nan", "null", "none", "."])
_CODES = "USD|EUR|GBP|CHF|CAD|AUD|NZD|JPY|CNY|INR|ZAR|SEK|NOK|DKK|PLN|CZK|HUF|BRL|MXN|SGD|HKD"
_CURRENCY = rf"(?:US|CA|AU|NZ|HK|[ACRS])?\p{{Sc}}|{_CODES}|kr\.?|zł|Kč|Fr\."
_GAP = r"[ \x{a0}\x{202f}\x{2009}'’]"
PLAIN = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def _pattern(mark: str) -> str:
    point, other = (r"\.", ",") if mark == "." else (",", r"\.")
    # The middle groups of two digits are India's: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:{other}\d{{2,3}})*{other}\d{{3}}|[1-9]\d{{0,2}}(?:{_GAP}\d{{3}})+"
    return rf"^-?(?:(?:\d+|{grouped})(?:{point}\d*)?|{point}\d+)(?:[eE][+-]?\d+)?%?$"


def bare(text: Text) -> Text:
    """Each value with no currency and a leading minus if it is negative. Words for a blank become null."""
    text = pc.if_else(pc.is_in(pc.utf8_lower(text), _BLANKS), pa.scalar(None, pa.string()), text)
    for pattern, replacement in (
        (r'^="(.*)"$|^\'(.*)$', r"\1\2"),  # how spreadsheets are told to leave a cell alone
        (rf"{_GAP}*(?:{_CURRENCY}){_GAP}*", ""),
        ("[−–]", "-"),
        (rf"^\({_GAP}*(.*?){_GAP}*\)$", r"-\1"),
        (r"^(.*\d) ?-$", r"-\1"),
        (rf"^\+|^(-){_GAP}+|{_GAP}+(%)$", r"\1\2"),
        (r"^-$", "0"),  # zero, in an accounting format
    ):
        text = pc.replace_substring_regex(text, pattern, replacement)
    return text


def fits(text: Text, mark: str) -> Text:
    """Which bare values are numbers under this decimal mark."""
    return pc.match_substring_regex(text, _pattern(mark))


def evidence(text: Text) -> set[str]:
    """The decimal marks that some bare value proves, by being a number under that one alone."""
    point, comma = fits(text, "."), fits(text, ",")
    proofs = {".": pc.and_not(point, comma), ",": pc.and_not(comma, point)}
    return {mark for mark, proof in proofs.items() if pc.any(proof).as_py()}


def undecided(text: Text) -> Text:
    """Which bare values, like 1,234, are a different number under each mark."""
    return pc.and_(pc.and_(fits(text, "."), fits(text, ",")), pc.match_substring_regex(text, "[.,]"))


def to_float(text: Text, mark: str) -> Text:
    """Bare values that all fit the mark, as numbers."""
    digits = pc.replace_substring_regex(text, rf"{_GAP}|%|[{',' if mark == '.' else '.'}]", "")
    value = pc.replace_substring(digits, ",", ".").cast(pa.float64())
    return pc.if_else(pc.ends_with(text, "%"), pc.divide(value, 100.0), value)


def is_sum(value: str, column: Text) -> bool:
    """Whether the value is the total of the column, as far as it is written out."""
    # Most last rows are not totals, and the first rows of a long column are enough to show it.
    for part in (column[:1000], column):
        values, position = distinct(compacted(part))
        text = bare(pa.concat_arrays([pa.array([value]), values]))
        times = np.bincount(position.drop_null().to_numpy(), minlength=len(values))
        marks = [mark for mark in ".," if text[0].is_valid and pc.all(fits(text, mark)).as_py()]
        found = [to_float(text, mark).fill_null(0).to_numpy() for mark in marks]
        if not any(
            each[0] and (each[1:].min(initial=0) < 0 or each[1:] @ times <= 1.01 * each[0]) for each in found
        ):
            return False
    return any(
        each[0] and abs(each[0] - each[1:] @ times) <= max(0.005, 1e-6 * abs(each[0])) for each in found
    )
