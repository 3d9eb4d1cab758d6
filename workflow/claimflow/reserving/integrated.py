"""Meyers' lognormal models with their linear part integrated out (CAS Monograph 8, 2019).

    log C[w,d] = log P[w] + logelr + α[w] + β[d]·(1−γ)^w + ρ·ε[w−1,d] + ε[w,d],   ε[w,d] ~ Normal(0, σ[d]²)

`csr` has ρ = 0 and `ccl` has γ = 0. Given σ, γ and ρ this is a Gaussian regression r = Xθ + ε in
θ = (logelr, α, β), once r and X are whitened down each column by e[w] = u[w] − ρ·e[w−1]. With
W = 1/σ², A = XᵀWX + I/10 = LLᵀ and z = L⁻¹XᵀWr:

    log p(r | σ, γ, ρ) = ½ Σ log W − Σ log diag L − ½ (rᵀWr − zᵀz),     θ | r ~ Normal(A⁻¹XᵀWr, A⁻¹)

The gradient is in closed form, which spares PyTensor from compiling one through the Cholesky factor.
"""

from typing import NamedTuple

import numba
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
PRIOR_VARIANCE = 10.0
PRIOR_LOGELR = -0.4


class Regression(NamedTuple):
    """The known cells, down one column after another."""

    r: Array
    """log(C/P), less logelr's prior mean."""
    cells: NDArray[np.int64]
    """Per cell: its row, its lag, its origin's position, and the index of the cell above it or -1."""

    @classmethod
    def of(cls, log_ratio: Array, position: NDArray[np.int64]) -> "Regression":
        lag, row = np.nonzero(~np.isnan(log_ratio.T))
        follows = np.append(False, (np.diff(lag) == 0) & (np.diff(position[row]) == 1))
        above = np.where(follows, np.arange(len(row)) - 1, -1)
        return cls(log_ratio[row, lag] - PRIOR_LOGELR, np.column_stack([row, lag, position[row], above]))


@numba.njit(cache=True, error_model="numpy")
def conditional(
    sigma2: Array, gamma: float, rho: float, r: Array, cells: NDArray[np.int64]
) -> tuple[Array, Array, Array, Array]:
    """Whitened X and r, θ's mean, and L⁻¹. θ is logelr, α after the first origin, β before the last lag."""
    origins, lags = cells[:, 0].max() + 1, len(sigma2)
    count, width = len(r), origins + lags - 1
    x, y = np.zeros((count, width)), r.copy()
    a, b = np.zeros((width, width)), np.zeros(width)
    for i in range(count):
        row, lag, above = cells[i, 0], cells[i, 1], cells[i, 3]
        x[i, 0] = x[i, row] = 1.0
        if lag < lags - 1:
            x[i, origins + lag] = (1 - gamma) ** cells[i, 2]
        if above >= 0 and rho != 0:
            y[i] -= rho * y[above]
            for j in range(width):
                x[i, j] -= rho * x[above, j]
        for j in range(width):
            if x[i, j] != 0:
                weighted = x[i, j] / sigma2[lag]
                b[j] += weighted * y[i]
                for k in range(j + 1):
                    a[j, k] += weighted * x[i, k]
    # Cholesky and its inverse by hand: at this size LAPACK's overhead is the cost, and it is slow to compile.
    inverse, theta = np.zeros((width, width)), np.zeros(width)
    for j in range(width):
        a[j, j] += 1 / PRIOR_VARIANCE
        for k in range(j + 1):
            rest = a[j, k]
            for m in range(k):
                rest -= a[j, m] * a[k, m]
            a[j, k] = np.sqrt(rest) if k == j else rest / a[k, k]
        inverse[j, j] = 1.0
        for m in range(j):
            for k in range(m + 1):
                inverse[j, k] -= a[j, m] * inverse[m, k]
        z = 0.0
        for k in range(j + 1):
            inverse[j, k] /= a[j, j]
            z += inverse[j, k] * b[k]
        for k in range(j + 1):
            theta[k] += inverse[j, k] * z
    return x, y, theta, inverse


@numba.njit(cache=True, error_model="numpy")
def log_marginal(sigma2: Array, gamma: float, rho: float, r: Array, cells: NDArray[np.int64]) -> Array:
    """The log-likelihood up to a constant, then its derivatives by γ, ρ and each σ²."""
    x, y, theta, inverse = conditional(sigma2, gamma, rho, r, cells)
    count, width = x.shape
    lags = len(sigma2)
    out, covariance = np.zeros(3 + lags), np.zeros((width, width))
    for j in range(width):
        out[0] += np.log(inverse[j, j]) - 0.5 * theta[j] ** 2 / PRIOR_VARIANCE
        for k in range(j + 1):
            for m in range(j + 1):
                covariance[k, m] += inverse[j, k] * inverse[j, m]
    # Backwards through the whitening, carrying the derivatives by each whitened row: W(eθᵀ − XA⁻¹) and −We.
    by_x, by_y, spread = np.zeros((count, width)), np.zeros(count), np.zeros(width)
    for i in range(count - 1, -1, -1):
        lag, position, above = cells[i, 1], cells[i, 2], cells[i, 3]
        w, e, h = 1 / sigma2[lag], y[i], 0.0
        spread[:] = 0.0
        for j in range(width):
            if x[i, j] != 0:
                e -= x[i, j] * theta[j]
                for k in range(width):
                    spread[k] += x[i, j] * covariance[j, k]
        for j in range(width):
            h += x[i, j] * spread[j]
            by_x[i, j] += w * (e * theta[j] - spread[j])
        by_y[i] -= w * e
        out[0] += 0.5 * (np.log(w) - w * e * e)
        out[3 + lag] -= 0.5 * w * (1 - w * (e * e + h))
        if lag < lags - 1 and position > 0:
            out[1] -= by_x[i, width - lags + 1 + lag] * position * (1 - gamma) ** (position - 1)
        if above >= 0:
            out[2] -= by_y[i] * y[above]
            by_y[above] -= rho * by_y[i]
            for j in range(width):
                out[2] -= by_x[i, j] * x[above, j]
                by_x[above, j] -= rho * by_x[i, j]
    return out
