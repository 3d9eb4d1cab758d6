"""Bornhuetter and Ferguson (1972): ultimate = to date + expected ultimate × (1 − share developed).

The share developed is the chain ladder's. The part still to come does not depend on the amount to
date, so an origin with nothing yet can be projected.
"""

import numpy as np
import pandas as pd

from claimflow.errors import FitError, listed
from claimflow.reserving.chain_ladder import develop, factor_table
from claimflow.reserving.method import Flag, Projection
from claimflow.reserving.triangle import Array, Triangle
from claimflow.study.reserving import BornhuetterFergusonSettings


def bornhuetter_ferguson(triangle: Triangle, settings: BornhuetterFergusonSettings, seed: int) -> Projection:
    cells, lag = triangle.values[settings.measure], triangle.latest_lag(settings.measure)
    development = develop(triangle, settings.measure)
    # The factor's inverse, which is 0 where nothing had emerged and something then did.
    emerged = np.where(development.paired, cells[:, 1:], 0).sum(axis=0)
    step = development.volume / np.where((emerged > 0) & (development.volume >= 0), emerged, np.nan)
    developed = np.ones(len(step) + 1)
    for k in reversed(range(len(step))):
        developed[k] = developed[k + 1] and developed[k + 1] * step[k]
    to_come, expected = 1 - developed[lag], _expected(triangle, settings)
    ultimate = triangle.latest(settings.measure) + np.where(to_come == 0, 0, expected * to_come)
    flags = []
    for origin in np.flatnonzero(np.isnan(ultimate) & (lag >= 0)):
        if np.isnan(to_come[origin]):
            message = "Earlier origins give no development pattern from its age onwards."
        else:
            message = "It has no expected ultimate. Give it one, or a loss_ratio and a positive premium."
        flags.append(Flag("failed", message, int(origin)))
    stated = {
        "origin": triangle.origins,
        "premium": triangle.premium,
        "expected_ultimate": expected,
        "developed": 1 - to_come,
    }
    tables = {"development": factor_table(triangle, development), "expected": pd.DataFrame(stated)}
    return Projection(ultimate, flags=tuple(flags), tables=tables)


def _expected(triangle: Triangle, settings: BornhuetterFergusonSettings) -> Array:
    stated = settings.expected_ultimate if settings.loss_ratio is None else settings.loss_ratio
    if isinstance(stated, dict) and not set(stated) & set(triangle.origins):
        raise FitError(
            f"The expected figures are for none of the origins, which are {listed(triangle.origins)}."
        )
    values = np.array(
        [stated.get(o, np.nan) if isinstance(stated, dict) else stated for o in triangle.origins]
    )
    if settings.loss_ratio is None:
        return values
    if triangle.premium is None:
        raise FitError("A loss_ratio needs premium. Name its column, or state expected_ultimate instead.")
    return values * np.where(triangle.premium > 0, triangle.premium, np.nan)
