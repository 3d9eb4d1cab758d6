"""Guessing what a file is and which role each column plays, from its names and its values."""

import re
import unicodedata
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from claimflow.data import periods as calendar
from claimflow.data.cells import read_cells
from claimflow.data.columns import IMPOSSIBLE, Columns
from claimflow.data.layout import inspect, sheets_of
from claimflow.data.wide import step_of
from claimflow.errors import DataError
from claimflow.study.tables import Source

_ID, _DATE = r"(id|no|nr|num|number|ref|reference|key)", r"(date|dt|day|on)?"
_COUNT = r"(n|nb|no|nr|num|number|cnt|count|counts)"
_CLAIM = r"(claims?|clms?|sinistres?|skad(or)?|schaden|loss(es)?)"
_COST = r"(amounts?|amt|co?sts?|kost|size|incurred|montant|total)"
# Matched in full against a name in lower case, without punctuation or trailing digits. The first match wins.
NAMES = {
    "policy_id": [rf"{_ID}?(policy|pol|police|contract){_ID}?", r"(row)?id"],
    "claim_id": [rf"{_ID}{_CLAIM}|{_CLAIM}{_ID}", r"claim"],
    "start_date": [rf"(date)?(policy|term|cover)?(start|inception|effective|begin|from|debut){_DATE}"],
    "end_date": [rf"(date)?(policy|term|cover)?(end|expiry|expiration|to|fin){_DATE}"],
    "cancel_date": [rf"(date)?(policy)?(cancel\w*|lapse|termination){_DATE}"],
    "change_date": [rf"(date)?(change|endorsement|amendment|mta){_DATE}"],
    "loss_date": [rf"(date(of)?)?(loss|acc|accident|occur\w*?|incident|event|claim|sinistre){_DATE}|dol"],
    "report_date": [rf"(date)?(rep|report|reported|notif\w*?|declar\w*?){_DATE}"],
    "close_date": [rf"(date)?(close|closed|closing|settle\w*?|fin|finali[sz]\w*?){_DATE}"],
    "reopen_date": [rf"(date)?reopen(ed)?{_DATE}"],
    "date": [rf"(date)?(payment|pay|paid|transaction|trans|txn|booking|booked){_DATE}|date"],
    "exposure": [
        r"(earned)?(exposures?|expo|exposition)(years?)?|expweights|(policy|car|vehicle)years",
        r"duration|years",
    ],
    "claim_count": [rf"{_COUNT}(of)?{_CLAIM}|{_CLAIM}{_COUNT}|antskad|antal", r"claims|freq|frequency"],
    "amount": [
        rf"(agg|total|gross)?{_CLAIM}{_COST}|(total|gross)?incurred|aggclaim",
        rf"{_COST}|payment|paid|loss(es)?|claim|y",
    ],
    "premium": [
        r"(net|gross|total)?(earned)?prem(ium)?(net|tot|total)?|prime",
        r"earnedpremnet\w|\w*premium",
    ],
    "paid": [
        r"(cum|cumulative|amount|loss)?paid(loss(es)?|amount|claims)?\w?",
        r"payments?(amount|size)?|(transaction)?amount|values?",
    ],
    "case_reserve": [
        r"(case|os|outstanding)?(reserves?|estimates?)(balance|amount|outstanding)?|outstanding(amount)?|ocl|os"
    ],
    "incurred": [r"(cum|cumulative)?(incurred|incur|reported)(loss(es)?|amount|claims)?\w?"],
    "type": [r"(transaction|trans|txn|payment|movement|entry)?(type|kind|category|code)"],
    "bulk": [r"bulk(loss)?\w?"],
    "cover": [r"cover|guarantee|garantie|peril"],
    "segment": [r"line|lob|lineofbusiness|segment|class|product|company|grcode"],
    "period": [r"(policy|underwriting|uw|calendar)?(year|yr)|period"],
    "origin": [
        r"origin(year|period)?|(accident|acc|loss|underwriting|uw)(year|yr|period|quarter|month)|ay|uy"
    ],
    "development": [
        r"(development|dev|calendar|valuation|evaluation)(year|period|date)?",
        r"(development|dev)?(lag|age|months?)",
    ],
}
_NUMBERS = {"exposure", "claim_count", "amount", "premium", "paid", "case_reserve", "incurred", "bulk"}


def plain_name(column: str) -> str:
    letters = unicodedata.normalize("NFKD", column).casefold()
    return re.sub(r"[^a-z0-9]", "", letters).rstrip("0123456789")


@dataclass
class Extract:
    """A file or a sheet, with every column read as numbers, dates or text."""

    path: Path
    sheet: str | None
    frame: pd.DataFrame
    roles: dict[str, list[str]] = field(default_factory=dict)
    settings: dict[str, tuple[object, str]] = field(default_factory=dict)
    """Further keys of its table, each with why it was chosen."""

    def find(self, role: str) -> str | None:
        """The likeliest column for the role that has no other."""
        taken = {column for columns in self.roles.values() for column in columns}
        free = [
            column for column in self.frame if column not in taken and self._suits(role, self.frame[column])
        ]
        return next(
            (
                column
                for pattern in NAMES[role]
                for column in free
                if re.fullmatch(pattern, plain_name(column))
            ),
            None,
        )

    def assign(self, *roles: str) -> None:
        for role in roles:
            if role not in self.roles and (column := self.find(role)):
                self.roles[role] = [column]

    def values(self, role: str) -> pd.Series:
        return self.frame[self.roles[role][0]]

    def unused(self) -> list[str]:
        return [name for name in self.frame if not any(name in columns for columns in self.roles.values())]

    def headings(self) -> dict[str, str]:
        """Those that could be a wide triangle's."""
        steps = {
            name: step_of(name, "lag") or step_of(name, "valuation")
            for name in self.frame
            if not name.startswith("column ")
        }
        return {name: step for name, step in steps.items() if step}

    def has_periods(self, column: str) -> bool:
        return all(
            calendar.parse(str(value).removesuffix(".0"), 12, "day_first")
            for value in self.frame[column].dropna().unique()[:200]
        )

    @staticmethod
    def _suits(role: str, values: pd.Series) -> bool:
        if role.endswith("date") or (values.dtype.kind == "M" and role not in ("origin", "development")):
            return role.endswith("date") and values.dtype.kind == "M"
        if role == "claim_id":
            return values.dtype.kind != "f"
        if role not in _NUMBERS:
            return True
        if values.dtype.kind not in "if":
            return False
        return (
            bool(values.max() < 1000 and (values.dropna() % 1 == 0).all()) if role == "claim_count" else True
        )


def read_extracts(path: Path) -> list[Extract]:
    """One for each sheet of a workbook that has a table."""
    if not path.is_file():
        raise DataError(f"{path}: there is no such file.")
    sheets = sheets_of(path)
    if len(sheets) < 2:
        return [_extract(path, None)]
    found, faults = [], []
    for sheet in sheets:
        try:
            found.append(_extract(path, sheet))
        except DataError as error:
            faults.append(error)
    if not found:
        raise faults[0]
    return found


def _extract(path: Path, sheet: str | None) -> Extract:
    source = Source(path=str(path), sheet=sheet)
    columns = Columns(read_cells(inspect(path, source), source, ragged=True), source)
    if not len(columns.cells.rows):
        raise DataError(f"{path}: it has column names but no rows.")
    settings: dict[str, tuple[object, str]] = {}

    def read(name: str) -> pd.Series:
        values = columns.inferred(name)
        by_name = any(
            re.fullmatch(patterns[0], plain_name(name))
            for role, patterns in NAMES.items()
            if role.endswith("date")
        )
        if values.dtype.kind in "if" and not by_name:
            return values
        if values.isna().all():
            return pd.Series(pd.NaT, values.index, "datetime64[s]") if by_name else values
        if by_name or values.dropna().iloc[:50].astype(str).str.contains(r"\d[-/. ]\w+[-/., ]+\d").all():
            try:
                day = columns.date(name)
            except DataError as error:
                if "date_order" in str(error):
                    raise
            else:
                return pd.Series(day).mask(day == IMPOSSIBLE) if np.mean(day == IMPOSSIBLE) < 0.1 else values
        try:
            return (
                pd.Series(columns.number(name))
                if values.astype(str).str.contains(r"[$€£(]|\d[,.]\d|^NA$").any()
                else values
            )
        except DataError:
            return values

    def settled(name: str) -> pd.Series:
        """An open choice is made for now, and the draft leaves it to the user."""
        try:
            return read(name)
        except DataError as error:
            key, value = ("date_order", "day_first") if "date_order" in str(error) else ("decimal", ",")
            if key in settings:
                return columns.key(name)
            choices = "day_first or month_first" if key == "date_order" else "'.' or ','"
            settings[key] = None, f"DECIDE: {choices}. The column '{name}' can be read both ways."
            columns.source = columns.source.model_copy(update={key: value})
            return settled(name)

    return Extract(
        path,
        sheet,
        pd.DataFrame({name: settled(name) for name in columns.cells.table.column_names}),
        settings=settings,
    )
