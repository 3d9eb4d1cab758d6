"""One segment's triangle. Zero is a value; only a cell that is not known is NaN."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.data.names import natural
from claimflow.errors import DataError, listed
from claimflow.study.columns import MEASURES

Array = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Triangle:
    segment: str
    origins: tuple[str, ...]
    position: NDArray[np.int64]
    """How many origin periods each origin is after the first."""
    ages: NDArray[np.int64]
    """Months from the start of an origin, for each lag."""
    origin_months: int
    values: Mapping[str, Array]
    """Cumulative amounts by measure, origins down and lags across."""
    premium: Array | None = None
    caveats: tuple[str, ...] = ()
    """What is wrong with the data, whatever the method."""

    @classmethod
    def from_rows(
        cls,
        rows: Sequence[Sequence[float | None]],
        *,
        measure: str = "paid",
        first_origin: int = 1,
        premium: Sequence[float] | None = None,
    ) -> Self:
        """An annual triangle from a list of cumulative amounts per origin. `None` is an unknown cell."""
        values = np.full((len(rows), max(map(len, rows))), np.nan)
        for target, row in zip(values, rows, strict=True):
            target[: len(row)] = np.array(row, dtype=float)
        position = np.arange(len(rows))
        origins = tuple(str(first_origin + step) for step in position)
        ages = 12 * np.arange(1, values.shape[1] + 1)
        return cls(
            "all",
            origins,
            position,
            ages,
            12,
            {measure: values},
            None if premium is None else np.array(premium, dtype=float),
        )

    def latest_lag(self, measure: str) -> NDArray[np.intp]:
        """The column of each origin's latest known cell, or -1."""
        known = ~np.isnan(self.values[measure])
        return np.where(known, np.arange(known.shape[1]), -1).max(axis=1)

    def latest(self, measure: str) -> Array:
        """Each origin's amount to date; NaN where the measure is not given."""
        if measure not in self.values:
            return np.full(len(self.origins), np.nan)
        return self.values[measure][np.arange(len(self.origins)), self.latest_lag(measure)]

    def diagonal_lag(self) -> NDArray[np.intp]:
        """The column in which each origin meets the latest diagonal, or the last if it is past it."""
        valued = self.position[:, None] * self.origin_months + self.ages
        known = np.logical_or.reduce([~np.isnan(values) for values in self.values.values()])
        return (valued <= valued[known].max(initial=0)).sum(axis=1) - 1


def from_cells(cells: pd.DataFrame, origin_months: int, development_months: int) -> dict[str, Triangle]:
    """A triangle per segment, from a row per known cell."""
    measures = [name for name in MEASURES if name in cells]
    triangles = {}
    valued = (cells["origin_month"] + cells["age_months"]).where(cells[measures].notna().any(axis=1))
    for segment, rows in sorted(cells.groupby("segment"), key=lambda pair: natural(pair[0])):
        rows = rows.sort_values("lag")
        origins = rows.groupby("origin_month")["origin"].first()
        # A row with every amount blank is how a spreadsheet writes a cell that is still to come.
        lags = int(rows.loc[rows[measures].notna().any(axis=1), "lag"].to_numpy().max(initial=1))
        within = rows[rows["lag"] <= lags]
        if len(origins) * lags > 1200**2:
            raise DataError(f"The triangle of segment '{segment}' is larger than 1,200 by 1,200 periods.")
        values = {name: np.full((len(origins), lags), np.nan) for name in measures}
        for name, square in values.items():
            square[origins.index.get_indexer(within["origin_month"]), within["lag"] - 1] = within[name]
        caveats = rows["caveat"].dropna().unique().tolist() if "caveat" in rows else []
        if (skipped := np.diff(origins.index) > origin_months).any():
            caveats.append(
                f"The origins after {listed(origins.iloc[:-1][skipped])} are missing, and have no "
                "reserve here."
            )
        # An origin that has reached the last lag has no more to show.
        if (behind := valued.max() - valued[rows.index].max()) > 0 and np.isnan(
            values[measures[0]][:, -1]
        ).any():
            caveats.append(
                f"Its latest cells are {behind:.0f} months older than the other segments', and so is "
                "its reserve."
            )
        first_age = rows["age_months"].iloc[0] - (rows["lag"].iloc[0] - 1) * development_months
        triangles[segment] = Triangle(
            segment=segment,
            origins=tuple(origins),
            position=(origins.index.to_numpy() - origins.index[0]) // origin_months,
            ages=first_age + development_months * np.arange(lags),
            origin_months=origin_months,
            values=values,
            caveats=tuple(caveats),
            premium=rows.groupby("origin_month")["premium"].last().to_numpy() if "premium" in rows else None,
        )
    return triangles
