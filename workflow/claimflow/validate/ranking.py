"""Lift, Lorenz and Gini: how well predicted rates order the risks. Equal predictions are never split."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Ranking:
    """Totals for each distinct predicted rate, from the lowest."""

    weight: Array
    actual: Array
    expected: Array

    @classmethod
    def of(cls, rate: Array, weight: Array, actual: Array) -> Self:
        rates, tier = np.unique(rate, return_inverse=True)
        weights, totals = (np.bincount(tier, values).astype(float) for values in (weight, actual))
        return cls(weights, totals, weights * rates)

    def _curve(self) -> tuple[Array, Array]:
        actual = self.actual.sum() if self.actual.sum() > 0 else np.nan
        return np.append(0, self.weight.cumsum() / self.weight.sum()), np.append(
            0, self.actual.cumsum() / actual
        )

    def gini(self) -> float:
        """Twice the area between the diagonal and the curve of actual against exposure."""
        weight, actual = self._curve()
        return float(1 - 2 * np.trapezoid(actual, weight))

    def lorenz(self) -> pd.DataFrame:
        share = np.arange(101) / 100
        return pd.DataFrame({"weight_share": share, "actual_share": np.interp(share, *self._curve())})

    def lift(self, groups: int = 10) -> pd.DataFrame:
        """Groups of about equal weight."""
        middle = (self.weight.cumsum() - self.weight / 2) / self.weight.sum()
        group = np.unique((middle * groups).astype(int), return_inverse=True)[1]
        return pd.DataFrame(vars(self)).groupby(group + 1).sum().rename_axis("group").reset_index()
