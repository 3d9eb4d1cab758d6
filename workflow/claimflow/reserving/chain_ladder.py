"""The volume-weighted chain ladder: f[k] = Σ C[i,k+1] / Σ C[i,k], over origins with both cells known.

It assumes that each origin develops in proportion to its amount to date, and adds no tail.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.reserving.method import Flag, Projection
from claimflow.reserving.triangle import Array, Triangle
from claimflow.study.reserving import ReserveSettings

OTHER_METHOD = "Use method: bornhuetter_ferguson, which projects it from an expected ultimate."


@dataclass(frozen=True, eq=False)
class Development:
    paired: NDArray[np.bool_]
    """Where C[i,k] and C[i,k+1] are both known."""
    volume: Array
    factor: Array
    """NaN where the volume is not positive."""
    square: Array
    """Each origin from its latest known cell onwards, projected."""


def develop(triangle: Triangle, measure: str) -> Development:
    cells, latest = triangle.values[measure], triangle.latest_lag(measure)
    paired = ~np.isnan(cells[:, :-1] + cells[:, 1:])
    volume = np.where(paired, cells[:, :-1], 0).sum(axis=0)
    factor = np.where(paired, cells[:, 1:], 0).sum(axis=0) / np.where(volume > 0, volume, np.nan)
    square = cells.copy()
    for k, f in enumerate(factor):
        square[latest <= k, k + 1] = square[latest <= k, k] * f
    return Development(paired, volume, factor, square)


def chain_ladder(triangle: Triangle, settings: ReserveSettings, seed: int) -> Projection:
    return projection_of(triangle, settings.measure, develop(triangle, settings.measure))


def projection_of(triangle: Triangle, measure: str, development: Development) -> Projection:
    factor, ages, flags = development.factor, triangle.ages, []
    for origin, (lag, latest) in enumerate(
        zip(triangle.latest_lag(measure), triangle.latest(measure), strict=True)
    ):
        if lag < 0 or lag == len(factor):
            continue
        if np.isnan(factor[lag:]).any():
            k = lag + int(np.isnan(factor[lag:]).argmax())
            if not development.paired[:, k].any():
                cause = "no origin is known at both ages"
            elif development.volume[k] == 0:
                cause = f"earlier origins had nothing {measure} by {ages[k]} months"
            else:
                cause = f"earlier origins' total at {ages[k]} months is negative"
            message = f"Chain ladder has no factor from {ages[k]} to {ages[k + 1]} months, because {cause}."
            flags.append(Flag("failed", f"{message} {OTHER_METHOD}", origin))
        elif latest == 0:
            message = f"Nothing is {measure} yet, so chain ladder projects nothing."
            flags.append(Flag("warning", f"{message} {OTHER_METHOD}", origin))
        elif latest < 0:
            flags.append(
                Flag(
                    "warning",
                    f"The amount {measure} to date is negative, and chain ladder scales it.",
                    origin,
                )
            )
    tables = {"development": factor_table(triangle, development)}
    return Projection(development.square[:, -1], flags=tuple(flags), tables=tables)


def factor_table(triangle: Triangle, development: Development) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "from_months": triangle.ages[:-1],
            "to_months": triangle.ages[1:],
            "origins": development.paired.sum(axis=0),
            "age_to_age": development.factor,
            "to_ultimate": np.cumprod(development.factor[::-1])[::-1],
        }
    )
