"""Meyers' changing settlement rate (`csr`) and correlated chain ladder (`ccl`) models.

NUTS samples σ, γ and ρ from the integrated form (see `integrated`), and θ is then drawn exactly.
Given a draw of σ, γ and ρ, the logs of the ultimates are jointly normal, so means and standard errors
are averages of closed forms, and only the quantiles rest on simulated outcomes.
"""

import os
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from claimflow.errors import FitError
from claimflow.notes import counted
from claimflow.reserving import sampler
from claimflow.reserving.integrated import PRIOR_LOGELR, Regression, conditional
from claimflow.reserving.method import Draws, Flag, Projection
from claimflow.reserving.posterior import Convergence, convergence
from claimflow.reserving.triangle import Array, Triangle
from claimflow.study.reserving import BayesianSettings

FLOOR_SHARE = 0.001
SKEWED = 1.15
# The fitted scatter over the data's own, beyond which the prior is doing the work.
PRIOR_SHOWS, PRIOR_RULES = 2.0, 4.0
MAX_SIZE = 100
OUTCOMES_PER_DRAW = 4
BLOCK = 500


@dataclass(frozen=True, eq=False)
class Prepared:
    """The origins that have data, on the scale that the model works in."""

    rows: np.ndarray
    position: np.ndarray
    cells: Array
    premium: Array
    regression: Regression
    flags: list[Flag]


def bayesian(triangle: Triangle, settings: BayesianSettings, seed: int) -> Projection:
    data = _prepare(triangle, settings)
    attempts = []
    for attempt, effort in enumerate(_efforts(settings), 1):
        threads = int(os.environ.get("CLAIMFLOW_THREADS", os.cpu_count() or 1))
        hyper, stats = sampler.sample(
            settings.method,
            data.regression,
            data.cells.shape[1],
            threads=threads,
            seed=seed + attempt,
            **effort,
        )
        fit = _complete(data, hyper, np.random.default_rng([seed, attempt]))
        groups = _groups(triangle, data, settings.method, hyper, fit, stats)
        checked: Convergence = convergence(groups["posterior"].drop_vars("ultimate"), stats)
        attempts.append({"attempt": attempt, **effort, **asdict(checked), "passed": not checked.faults()})
        if not checked.faults():
            break
    flags = data.flags + _weight_of_the_prior(data, hyper)
    if faults := checked.faults():
        message = (
            f"The sampler did not converge, even when retried harder: {'; '.join(faults)}. Do not rely on "
            "these figures."
        )
        flags.append(Flag("failed", message))
    elif len(attempts) > 1:
        flags.append(Flag("info", "The sampler converged at its second, harder attempt."))

    mean, second = fit["mean"].mean(axis=0), fit["second_moment"].sum(axis=0) / len(fit["mean"])
    covariance = second - np.outer(mean, mean)
    if not np.isfinite(covariance).all():
        raise FitError(
            "The lognormal's mean is too large to compute: the triangle is too thin or too erratic for it."
        )
    outcomes = fit["outcomes"].reshape(-1, len(mean))
    open_ = np.isnan(data.cells[:, -1])
    for row in np.flatnonzero(open_ & (mean > SKEWED * np.median(outcomes, axis=0))):
        ratio = mean[row] / np.median(outcomes[:, row])
        flags.append(
            Flag(
                "warning",
                f"The mean is {ratio:,.1f} times the median: a few extreme draws drive it.",
                int(data.rows[row]),
            )
        )
    ultimate, std_error = np.full((2, len(triangle.origins)), np.nan)
    # An origin at the last lag is what it is, not the floor.
    settled = triangle.values[settings.measure][data.rows, -1]
    ultimate[data.rows] = np.where(open_, mean, settled)
    std_error[data.rows] = np.sqrt(np.maximum(np.diag(covariance), 0)) * open_
    total_error = float(np.sqrt(max(covariance[np.ix_(open_, open_)].sum(), 0)))
    return Projection(
        ultimate,
        std_error,
        Draws(outcomes[:, open_].sum(axis=1) + settled[~open_].sum(), total_error),
        tuple(flags),
        {"diagnostics": pd.DataFrame(attempts), "parameters": _summary(groups["posterior"])},
        groups,
    )


def _weight_of_the_prior(data: Prepared, hyper: dict[str, Array]) -> list[Flag]:
    """Each lag adds a Uniform(0, 1) to σ².

    It was set for ten years of data, and few cells cannot outweigh it.
    """
    r, cells = data.regression
    sigma2 = hyper["sigma2"].mean(axis=(0, 1))
    x, y, _, _ = conditional(sigma2, hyper["gamma"].mean(), hyper["rho"].mean(), r, cells)
    theta, _, rank, _ = np.linalg.lstsq(x, y)
    scatter = np.sqrt(((y - x @ theta) ** 2).sum() / (len(y) - rank))
    ratio = np.sqrt(sigma2[cells[:, 1]].mean()) / max(scatter, 1e-6)
    message = (
        f"The model's scatter is {ratio:,.1f} times the data's own: the triangle is too small or "
        "too smooth to "
        "outweigh the prior, which widens the range and raises the mean. Compare it with mack."
    )
    return [Flag("failed" if ratio > PRIOR_RULES else "warning", message)] if ratio > PRIOR_SHOWS else []


def _efforts(settings: BayesianSettings) -> Iterator[dict[str, Any]]:
    effort = settings.model_dump(include={"chains", "draws", "tune", "target_accept"})
    yield effort
    yield effort | {
        "draws": 2 * settings.draws,
        "tune": 2 * settings.tune,
        "target_accept": max(0.99, settings.target_accept),
    }


def _prepare(triangle: Triangle, settings: BayesianSettings) -> Prepared:
    rows = np.flatnonzero(triangle.latest_lag(settings.measure) >= 0)
    cells, flags = triangle.values[settings.measure][rows], []
    if not (cells > 0).any():
        raise FitError(f"No {settings.measure} amount is positive, and the model works on logarithms.")
    if (~np.isnan(cells)).sum() <= sum(cells.shape) - 1 or np.isnan(cells[:, -1]).all():
        raise FitError("The triangle has too few known cells for this model: no more than it has parameters.")
    if sum(cells.shape) > MAX_SIZE:
        raise FitError(
            f"Origins and lags number over {MAX_SIZE} together, too many to sample. Use longer periods."
        )
    floor = settings.floor or FLOOR_SHARE * float(np.median(cells[cells > 0]))
    if raised := int((cells < floor).sum()):
        message = (
            f"{counted(raised, 'cell')} under the floor of {floor:,.6g} raised to it; the results depend "
            "on that floor."
        )
        flags.append(Flag("warning", message))
    cells = np.maximum(cells, floor)
    premium = None if triangle.premium is None else triangle.premium[rows]
    if premium is None or not (premium > 0).all():
        words = (
            "There is no premium" if premium is None else "Premium is missing or not positive in some origin"
        )
        flags.append(
            Flag(
                "info" if premium is None else "warning",
                f"{words}, so one scale stands in for it in every origin.",
            )
        )
        premium = np.full(len(rows), np.nanmax(cells))
    position = triangle.position[rows] - triangle.position[rows[0]]
    return Prepared(
        rows, position, cells, premium, Regression.of(np.log(cells / premium[:, None]), position), flags
    )


def _complete(data: Prepared, hyper: dict[str, Array], rng: np.random.Generator) -> dict[str, Array]:
    """For each draw of σ, γ and ρ: θ, each cell's log-likelihood, and the ultimates' moments and outcomes."""
    sigma2 = hyper["sigma2"].reshape(-1, data.cells.shape[1])
    gamma, rho = hyper["gamma"].ravel(), hyper["rho"].ravel()
    blocks = [
        _complete_block(data, sigma2[i : i + BLOCK], gamma[i : i + BLOCK], rho[i : i + BLOCK], rng)
        for i in range(0, len(gamma), BLOCK)
    ]
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


def _complete_block(
    data: Prepared, sigma2: Array, gamma: Array, rho: Array, rng: np.random.Generator
) -> dict[str, Array]:
    r, cells = data.regression
    x, y, centre, inverse = map(
        np.stack,
        zip(*(conditional(*draw, r, cells) for draw in zip(sigma2, gamma, rho, strict=True)), strict=True),
    )
    theta = centre + np.einsum("nj,njk->nk", rng.standard_normal(centre.shape), inverse)
    variance = sigma2[:, cells[:, 1]]
    log_likelihood = -0.5 * (
        np.log(2 * np.pi * variance) + (y - np.einsum("nij,nj->ni", x, theta)) ** 2 / variance
    )

    # log ultimate = level + loading·θ + noise·(standard normals), origin by origin.
    draws, origins = len(rho), len(data.rows)
    in_last_column = {row: i for i, (row, lag) in enumerate(cells[:, :2]) if lag == sigma2.shape[1] - 1}
    level = np.tile(np.log(data.premium) + PRIOR_LOGELR, (draws, 1))
    loading, noise = np.zeros((draws, origins, x.shape[2])), np.zeros((draws, origins, origins))
    sigma = np.sqrt(sigma2[:, -1])
    for w in range(origins):
        if w in in_last_column:
            level[:, w] = np.log(data.cells[w, -1])
            continue
        loading[:, w, [0, w]], noise[:, w, w] = 1, sigma
        if w == 0 or data.position[w] - data.position[w - 1] > 1:
            continue
        if (above := in_last_column.get(w - 1)) is None:
            noise[:, w, w - 1] = rho * sigma
        else:
            level[:, w] += rho * y[:, above]
            loading[:, w] -= rho[:, None] * x[:, above]
    mu = level + np.einsum("nwj,nj->nw", loading, centre)
    root = np.concatenate([loading @ inverse.transpose(0, 2, 1), noise], axis=2)
    covariance = root @ root.transpose(0, 2, 1)
    with np.errstate(over="ignore", invalid="ignore"):
        mean = np.exp(mu + np.einsum("nww->nw", covariance) / 2)
        second = np.einsum("nv,nw,nvw->vw", mean, mean, np.exp(covariance))
        outcomes = np.exp(
            mu[:, None]
            + rng.standard_normal((draws, OUTCOMES_PER_DRAW, root.shape[2])) @ root.transpose(0, 2, 1)
        )
        ultimate = np.exp(
            level
            + np.einsum("nwj,nj->nw", loading, theta)
            + np.einsum("nvw,nw->nv", noise, rng.standard_normal(mu.shape))
        )
    return {
        "theta": theta,
        "log_likelihood": log_likelihood.astype(np.float32),
        "mean": mean,
        "second_moment": second[None],
        "outcomes": outcomes,
        "ultimate": ultimate,
    }


def _groups(
    triangle: Triangle,
    data: Prepared,
    method: str,
    hyper: dict[str, Array],
    fit: dict[str, Array],
    stats: Any,
) -> dict[str, xr.Dataset]:
    chains, draws = hyper["gamma"].shape
    origins, ages = [triangle.origins[row] for row in data.rows], triangle.ages
    theta, each = fit["theta"].reshape(chains, draws, -1), ("chain", "draw")
    sample = {"chain": np.arange(chains), "draw": np.arange(draws)}
    extra = "gamma" if method == "csr" else "rho"
    posterior = xr.Dataset(
        {
            "logelr": (each, theta[..., 0] + PRIOR_LOGELR),
            "alpha": ((*each, "later_origin"), theta[..., 1 : len(origins)]),
            "beta": ((*each, "earlier_age"), theta[..., len(origins) :]),
            "sigma": ((*each, "age"), np.sqrt(hyper["sigma2"])),
            extra: (each, hyper[extra]),
            "ultimate": ((*each, "origin"), fit["ultimate"].reshape(chains, draws, -1)),
        },
        {**sample, "origin": origins, "later_origin": origins[1:], "age": ages, "earlier_age": ages[:-1]},
    )
    row, lag = data.regression.cells[:, :2].T
    cell = {"cell": [f"{origins[w]} at {ages[d]}" for w, d in zip(row, lag, strict=True)]}
    pointwise = fit["log_likelihood"].reshape(chains, draws, -1)
    return {
        "posterior": posterior,
        "sample_stats": stats[
            [
                name
                for name in ("diverging", "energy", "logp", "depth", "n_steps", "step_size")
                if name in stats
            ]
        ],
        "log_likelihood": xr.Dataset({"log_loss": ((*each, "cell"), pointwise)}, sample | cell),
        "observed_data": xr.Dataset({"log_loss": ("cell", np.log(data.cells[row, lag]))}, cell),
    }


def _summary(posterior: xr.Dataset) -> pd.DataFrame:
    rows = []
    for name, values in posterior.drop_vars("ultimate").items():
        labels = values[values.dims[2]].to_numpy() if values.ndim == 3 else [""]
        flat = values.to_numpy().reshape(-1, len(labels))
        for label, column in zip(labels, flat.T, strict=True):
            rows.append(
                (name, str(label), column.mean(), column.std(ddof=1), *np.quantile(column, [0.025, 0.975]))
            )
    return pd.DataFrame(rows, columns=["term", "level", "estimate", "std_error", "lower", "upper"])
