"""The interface that every reserving method has: a triangle in, a projection out."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from claimflow.notes import Note
from claimflow.reserving.triangle import Array, Triangle


class Distribution(Protocol):
    """Of the ultimate, summed over origins."""

    @property
    def std_error(self) -> float: ...

    def quantiles(self, levels: Array) -> Array: ...

    def share_below(self, value: float) -> float: ...


@dataclass(frozen=True)
class TwoMoments:
    """A lognormal with this mean and standard error; a normal where the mean is not positive."""

    mean: float
    std_error: float

    def quantiles(self, levels: Array) -> Array:
        if self.mean <= 0:
            return self.mean + self.std_error * ndtri(levels)
        return self.mean * np.exp(self._sigma * ndtri(levels) - self._sigma**2 / 2)

    def share_below(self, value: float) -> float:
        if self.std_error == 0:
            return 0.5 if np.isclose(value, self.mean, rtol=1e-12) else float(value > self.mean)
        if self.mean <= 0:
            return float(ndtr((value - self.mean) / self.std_error))
        return float(ndtr(np.log(value / self.mean) / self._sigma + self._sigma / 2)) if value > 0 else 0.0

    @property
    def _sigma(self) -> float:
        return float(np.sqrt(np.log1p((self.std_error / self.mean) ** 2)))


@dataclass(frozen=True, eq=False)
class Draws:
    totals: Array
    std_error: float

    def quantiles(self, levels: Array) -> Array:
        return np.quantile(self.totals, levels)

    def share_below(self, value: float) -> float:
        return float(np.mean(self.totals < value) + np.mean(self.totals == value) / 2)


@dataclass(frozen=True)
class Flag(Note):
    origin: int | None = None
    """The row of the triangle that it concerns; None if it concerns them all."""


@dataclass(frozen=True, eq=False)
class Projection:
    ultimate: Array
    """By origin, at the triangle's last lag. NaN where a `failed` flag says why."""
    std_error: Array | None = None
    distribution: Distribution | None = None
    flags: tuple[Flag, ...] = ()
    tables: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """The method's workings, saved as `<name>.csv` with the segment in front."""
    posterior: Mapping[str, Any] | None = None
    """ArviZ's groups, as xarray datasets."""


Method = Callable[[Triangle, Any, int], Projection]
"""Takes the triangle, the method's settings and a seed. Raises `FitError` if it can project nothing."""
