"""Mack's (1993) standard error of the chain ladder.

It assumes independent origins with Var(C[i,k+1] | C[i,k]) = σ[k]²·C[i,k], and estimates
σ[k]² = Σ C[i,k]·(C[i,k+1]/C[i,k] − f[k])² / (n − 1). Process and estimation variance are carried
forward a lag at a time (Mack 1999), which needs no division by a factor or a cell.
"""

from dataclasses import replace

import numpy as np

from claimflow.errors import listed
from claimflow.reserving.chain_ladder import Development, develop, projection_of
from claimflow.reserving.method import Flag, Projection, TwoMoments
from claimflow.reserving.triangle import Array, Triangle
from claimflow.study.reserving import MackSettings

RULES = {"mack": "Mack's rule", "log_linear": "the log-linear rule"}


def mack(triangle: Triangle, settings: MackSettings, seed: int) -> Projection:
    cells, latest = triangle.values[settings.measure], triangle.latest_lag(settings.measure)
    development = develop(triangle, settings.measure)
    ladder = projection_of(triangle, settings.measure, development)
    estimated = _sigma_squared(cells, development)
    sigma2 = _by_macks_rule(estimated) if settings.sigma_rule == "mack" else _by_log_linear_rule(estimated)
    spread = np.where(development.paired, np.abs(cells[:, :-1]), 0).sum(axis=0)
    factor_variance = sigma2 * spread / np.where(development.volume > 0, development.volume, np.nan) ** 2

    process, estimation, total_estimation = np.zeros(len(cells)), np.zeros(len(cells)), 0.0
    for k, f in enumerate(development.factor):
        if not (running := latest <= k).any():
            continue
        amount = development.square[running, k]
        process[running] = process[running] * f**2 + sigma2[k] * np.abs(amount)
        estimation[running] = estimation[running] * f**2 + factor_variance[k] * amount**2
        total_estimation = total_estimation * f**2 + factor_variance[k] * amount.sum() ** 2
    std_error = np.where(np.isnan(ladder.ultimate), np.nan, np.sqrt(process + estimation))
    total_error = float(np.sqrt(process.sum() + total_estimation))

    source = np.select(
        [~np.isnan(estimated), ~np.isnan(sigma2)], ["link ratios", RULES[settings.sigma_rule]], ""
    )
    table = ladder.tables["development"].assign(sigma=np.sqrt(sigma2), sigma_from=source)
    flags = [*ladder.flags, *_cells_left_out(triangle, cells, development)]
    if (np.isnan(estimated) & ~np.isnan(sigma2)).any():
        flags.append(
            Flag("info", f"Where there is one link ratio, sigma is by {RULES[settings.sigma_rule]}.")
        )
    for origin in np.flatnonzero(np.isnan(std_error) & ~np.isnan(ladder.ultimate)):
        message = (
            "Mack's error cannot be estimated: there are too few usable link ratios to estimate or "
            "extrapolate sigma."
        )
        flags.append(Flag("warning", message, int(origin)))
    if total_error == 0 and (latest < len(sigma2)).any():
        flags.append(Flag("warning", "The data shows no variation in its link ratios, so Mack's error is 0."))
    total = float(ladder.ultimate.sum())
    distribution = None if np.isnan(total + total_error) else TwoMoments(total, total_error)
    return replace(
        ladder,
        std_error=std_error,
        distribution=distribution,
        flags=tuple(flags),
        tables={"development": table},
    )


def _sigma_squared(cells: Array, development: Development) -> Array:
    """NaN where fewer than two origins have a positive amount to take a ratio from."""
    usable = development.paired & (cells[:, :-1] > 0)
    start = np.where(usable, cells[:, :-1], np.nan)
    gap = cells[:, 1:] / start - development.factor
    gap[np.abs(gap) < 1e-12] = 0  # equal ratios, but for rounding
    count = usable.sum(axis=0)
    return np.nansum(start * gap**2, axis=0) / np.where(
        (count > 1) & ~np.isnan(development.factor), count - 1, np.nan
    )


def _by_macks_rule(estimated: Array) -> Array:
    """σ[k]² = min(σ[k−1]⁴/σ[k−2]², σ[k−2]², σ[k−1]²)."""
    sigma2 = estimated.copy()
    for k in range(2, len(sigma2)):
        if np.isnan(sigma2[k]):
            earlier, last = sigma2[k - 2 : k]
            sigma2[k] = np.min([last**2 / earlier if earlier else 0, earlier, last])
    return sigma2


def _by_log_linear_rule(estimated: Array) -> Array:
    """A straight line through log σ² by lag."""
    lags, positive = np.arange(len(estimated)), estimated > 0
    if positive.sum() < 2:
        return _by_macks_rule(estimated) if not positive.any() else estimated
    line = np.polyfit(lags[positive], np.log(estimated[positive]), 1)
    return np.where(np.isnan(estimated), np.exp(np.polyval(line, lags)), estimated)


def _cells_left_out(triangle: Triangle, cells: Array, development: Development) -> list[Flag]:
    # Zero staying zero is what the model expects; it has nothing to say about σ either way.
    odd = (
        development.paired
        & (cells[:, :-1] <= 0)
        & (cells[:, :-1] != cells[:, 1:])
        & ~np.isnan(development.factor)
    )
    if not odd.any():
        return []
    names = [f"{triangle.origins[i]} at {triangle.ages[k]} months" for i, k in np.argwhere(odd)]
    message = (
        f"Left out of sigma, as a link ratio needs a positive start: {listed(names)}. The error may be "
        "understated."
    )
    return [Flag("warning", message)]
