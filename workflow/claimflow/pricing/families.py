"""Error distributions, each for an average `y` over a volume `w`, with variance φ·V(μ)/w."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import digamma, gammaln, xlogy

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Family:
    power: int
    """V(μ) = μ^power."""
    unit_deviance: Callable[[Array, Array], Array]
    log_density: Callable[[Array, Array, Array, float], Array]
    """Of y, μ, w and φ."""
    likeliest_dispersion: Callable[[float, Array], float] | None
    """φ by maximum likelihood, from the deviance and the weights. None where φ is 1."""


def _poisson_density(y: Array, mean: Array, w: Array, dispersion: float) -> Array:
    return xlogy(y * w, mean * w) - mean * w - gammaln(y * w + 1)


def _gamma_density(y: Array, mean: Array, w: Array, dispersion: float) -> Array:
    shape = w / dispersion
    return shape * np.log(shape * y / mean) - shape * y / mean - np.log(y) - gammaln(shape)


def _gamma_dispersion(deviance: float, w: Array) -> float:
    from scipy.optimize import brentq

    weights, counts = np.unique(w, return_counts=True)

    def score(log_dispersion: float) -> float:
        shape = weights / np.exp(log_dispersion)
        return float(2 * (counts * weights * (np.log(shape) - digamma(shape))).sum() - deviance)

    return float(np.exp(brentq(score, -20, 20, xtol=1e-13))) if score(-20) < 0 else 0.0


FAMILIES = {
    "poisson": Family(1, lambda y, mean: 2 * (xlogy(y, y / mean) - y + mean), _poisson_density, None),
    "gamma": Family(
        2, lambda y, mean: 2 * (y / mean - 1 - np.log(y / mean)), _gamma_density, _gamma_dispersion
    ),
}
