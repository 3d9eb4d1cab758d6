"""Rating factors: the encoding learnt from the training rows, frozen, and reused for scoring."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.data import names, numbers
from claimflow.data.read import MISSING
from claimflow.errors import DataError, listed, suggest
from claimflow.study.pricing import Factor

MAX_LEVELS = 5000
UNGROUPED = "(in no group)"
_BLANK_NUMBERS = ("NA", "N/A", "#N/A", "NAN", "NULL", "NONE", ".")


def column_of(rows: pd.DataFrame, name: str) -> pd.Series:
    column = names.in_clean_table(name, rows.columns)
    if column is None:
        raise DataError(f"The policies have no column '{name}'. {suggest(name, rows.columns)}")
    return rows[column]


def as_levels(column: pd.Series) -> tuple[NDArray[np.intp], list[str]]:
    """Each row's position among the column's distinct values, which are given as text."""
    codes, distinct = pd.factorize(column)
    texts = [_number_text(value) if isinstance(value, float) else str(value) for value in distinct.tolist()]
    if (codes < 0).any():
        return np.where(codes < 0, len(texts), codes), [*texts, MISSING]
    return codes, texts


def spelt_as(value: str, column: pd.Series) -> str:
    """A value from the study, as `as_levels` spells it: 1.50 is 1.5 in a column of numbers."""
    is_number = pd.api.types.is_numeric_dtype(column) and re.fullmatch(numbers.PLAIN, value)
    return _number_text(float(value)) if is_number else value


def _number_text(value: float) -> str:
    return f"{value + 0:.15g}"


def as_numbers(rows: pd.DataFrame, name: str, who: str) -> NDArray[np.float64]:
    column = column_of(rows, name)
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    codes, texts = as_levels(column)
    values = pd.to_numeric(pd.Series(texts, dtype=object), errors="coerce").to_numpy(dtype=float)
    blank = np.array([text == MISSING or text.upper() in _BLANK_NUMBERS for text in texts], dtype=bool)
    if (wrong := (~np.isfinite(values) & ~blank)[codes]).any():
        raise row_error(rows, name, wrong, f"is not a number, and {who} needs one. Correct it in the file")
    return values[codes]


def row_error(rows: pd.DataFrame, name: str, wrong: NDArray[np.bool_], cause: str) -> DataError:
    first = int(wrong.argmax())
    row = rows["row"].iloc[first] if "row" in rows else rows.index[first]
    value = column_of(rows, name).iloc[first]
    shown = "a blank" if pd.isna(value) else f"'{value}'"
    more = f" ({wrong.sum():,} rows are like it)" if wrong.sum() > 1 else ""
    return DataError(f"policies, column '{name}', row {row}{more}: {shown} {cause}.")


@dataclass(frozen=True, eq=False)
class Term:
    """A factor with the levels that it had in the training rows."""

    name: str
    factor: Factor
    levels: tuple[str, ...] = ()
    base: str = ""
    whole_numbers: bool = False
    """Whether bands are named `18 to 20` rather than `18 to under 21`."""

    @classmethod
    def learn(cls, name: str, factor: Factor, rows: pd.DataFrame) -> Self:
        """`rows` are policy rows; their `exposure`, if they have one, chooses the base."""
        term = cls(name, factor)
        if factor.numeric:
            return term
        if factor.bands:
            term = replace(
                term, whole_numbers=not (np.append(term.numbers(rows), factor.bands) % 1 > 0).any()
            )
        codes, labels = term.labelled(rows)
        exposure = (
            pd.Series(np.bincount(codes, rows.get("exposure"), len(labels)), labels).groupby(level=0).sum()
        )
        order = (
            labels
            if factor.bands
            else sorted(set(labels), key=lambda text: (text == MISSING, names.natural(text)))
        )
        exposure = exposure[order][exposure[order] > 0].drop(UNGROUPED, errors="ignore")
        if len(exposure) > MAX_LEVELS:
            raise DataError(
                f"The factor '{name}' has {len(exposure):,} levels, and the limit is {MAX_LEVELS:,}. "
                "Give it bands or groups, make it numeric, or cluster it."
            )
        term = replace(term, levels=tuple(exposure.index), base=str(exposure.round(6).idxmax()))
        if factor.unseen not in (None, "base"):
            term._level_named("unseen", factor.unseen)
        return replace(term, base=term._level_named("base", factor.base)) if factor.base else term

    @property
    def form(self) -> str:
        return {"linear": "slope", "log": "power", None: "level"}[self.factor.numeric]

    def in_bands(self, rows: pd.DataFrame, most: int = 12) -> "Term":
        """For exhibits: a numeric factor cut into bands of about equal size, at round numbers."""
        if not self.factor.numeric:
            return self
        values = self.numbers(rows)
        edges = np.unique(values[~np.isnan(values)]) if not np.isnan(values).all() else np.zeros(1)
        if len(edges) > most:
            cuts = np.nanquantile(values, np.arange(1, most) / most)
            whole = not (edges % 1 > 0).any()
            unit = 10 ** np.floor(np.log10(np.subtract(*np.nanquantile(values, [0.9, 0.1])) / most or 1))
            units = np.maximum(unit, 1 if whole else 0) if self.factor.numeric == "linear" else None
            rounded = [float(f"{round(cut / units) * units:.12g}" if units else f"{cut:.2g}") for cut in cuts]
            edges = np.unique(np.round(rounded) if whole else rounded)
            # Where most rows have the least value, the next one starts a band.
            if edges[0] <= np.nanmin(values):
                edges = np.union1d(edges, values[values > np.nanmin(values)].min())
        bands = self.factor.model_copy(update={"numeric": None, "bands": edges.tolist()})
        return Term.learn(self.name, bands, rows)

    def numbers(self, rows: pd.DataFrame) -> NDArray[np.float64]:
        """The column filled and clipped. Blanks are NaN."""
        values = as_numbers(rows, self.factor.column, f"the factor '{self.name}'")
        if self.factor.fill is not None:
            values = np.where(np.isnan(values), float(self.factor.fill), values)
        return np.clip(values, *self.factor.clip) if self.factor.clip else values

    def regressor(self, rows: pd.DataFrame) -> NDArray[np.float64]:
        """What a numeric factor's slope multiplies."""
        values, column = self.numbers(rows), self.factor.column
        if np.isnan(values).any():
            cause = f"cannot enter the numeric factor '{self.name}'. Give the factor a fill, or use bands"
            raise row_error(rows, column, np.isnan(values), cause)
        if self.factor.numeric != "log":
            return values
        if (values <= 0).any():
            raise row_error(
                rows, column, values <= 0, f"has no logarithm. Give the factor '{self.name}' a clip"
            )
        return np.log(values)

    def bands(self) -> dict[str, tuple[float, float]]:
        """Each band's name, its lower edge, and the edge that it stays under."""
        edges = self.factor.bands or []
        named = {f"under {edges[0]:.15g}": (-np.inf, edges[0])}
        for low, high in pairwise(edges):
            if not self.whole_numbers:
                named[f"{low:.15g} to under {high:.15g}"] = (low, high)
            else:
                named[f"{low:.15g}" + (f" to {high - 1:.15g}" if high - low > 1 else "")] = (low, high)
        return named | {f"{edges[-1]:.15g}+": (edges[-1], np.inf)}

    def labelled(self, rows: pd.DataFrame) -> tuple[NDArray[np.intp], list[str]]:
        """Each row's position in a list of level names, whether or not they were learnt."""
        if self.factor.bands:
            values, labels = self.numbers(rows), [*self.bands(), MISSING]
            codes = np.searchsorted(self.factor.bands, values, side="right")
            return np.where(np.isnan(values), len(labels) - 1, codes), labels
        column = column_of(rows, self.factor.column)
        codes, texts = as_levels(column)
        if self.factor.fill is not None:
            texts = [spelt_as(self.factor.fill, column) if text == MISSING else text for text in texts]
        groups = self.factor.groups or {}
        level_of = {spelt_as(value, column): level for level, values in groups.items() for value in values}
        other = UNGROUPED if groups and self.factor.ungrouped == "unseen" else None
        return codes, [level_of.get(text, other or text) for text in texts]

    def known_codes(self, rows: pd.DataFrame) -> NDArray[np.intp]:
        """Each row's position in `levels`, or -1 for a level that the training rows lacked."""
        codes, labels = self.labelled(rows)
        return pd.Index(self.levels).get_indexer(labels)[codes]

    def codes(self, rows: pd.DataFrame) -> NDArray[np.intp]:
        """Each row's position in `levels`. An unseen level stops here, unless the factor maps it."""
        codes = self.known_codes(rows)
        if not (unseen := codes < 0).any():
            return codes
        if self.factor.unseen is None:
            raise row_error(
                rows,
                self.factor.column,
                unseen,
                f"is a level of '{self.name}' that the training rows do not have. Put it in a group, or give "
                "the factor unseen: base (or the level to price it as)",
            )
        by_base = self.factor.unseen == "base" and "base" not in self.levels
        level = self.base if by_base else self._level_named("unseen", self.factor.unseen)
        return np.where(unseen, self.levels.index(level), codes)

    def _level_named(self, key: str, given: str) -> str:
        by_edge = (
            {f"{low:.15g}": band for band, (low, _) in self.bands().items()} if self.factor.bands else {}
        )
        level = by_edge.get(given, given)
        if level not in self.levels:
            raise DataError(
                f"factors.{self.name}.{key}: '{given}' is not a level with exposure in the training rows. "
                f"The levels are {listed(self.levels, 20)}."
            )
        return level

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"factor": self.factor.model_dump(mode="json", exclude_none=True)}

    @classmethod
    def from_json(cls, saved: dict[str, Any]) -> Self:
        return replace(cls(**saved), factor=Factor(**saved["factor"]), levels=tuple(saved["levels"]))
