"""The PyMC model of σ, γ and ρ, compiled once per shape and sampled by nutpie.

σ[d]² = a[d] + … + a[last] with a ~ Uniform(0.00001, 1); γ ~ Normal(0, 0.05); ρ = 2·Beta(2, 2) − 1.
"""

import fcntl
import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import grad_undefined
from pytensor.graph import Apply, Op
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from claimflow.reserving import integrated
from claimflow.reserving.integrated import Regression, log_marginal
from claimflow.reserving.posterior import group


class LogMarginal(Op):
    """`log_marginal` for PyTensor. Only its first element, the log-likelihood, may be differentiated."""

    __props__ = ()

    def make_node(self, *inputs: Any) -> Apply:
        return Apply(self, [pt.as_tensor_variable(value) for value in inputs], [pt.dvector()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        sigma2, gamma, rho, r, cells = inputs
        outputs[0][0] = log_marginal(sigma2, float(gamma), float(rho), r, cells.astype(np.int64))

    def L_op(self, inputs: list[Any], outputs: list[Any], gradients: list[Any]) -> list[Any]:
        slopes = gradients[0][0] * outputs[0]
        return [slopes[3:], slopes[1], slopes[2], *(grad_undefined(self, i, inputs[i]) for i in (3, 4))]

    pullback = L_op  # its name from PyTensor 3


@register_funcify_and_cache_key(LogMarginal)
def _for_numba(op: LogMarginal, **context: Any) -> Any:
    @numba.njit
    def call(sigma2: Any, gamma: Any, rho: Any, r: Any, cells: Any) -> Any:
        # Copies have one layout and type, so the kernel is compiled once and then read from its cache.
        return log_marginal(sigma2.copy(), gamma.item(), rho.item(), r.copy(), cells.astype(np.int64))

    # With a key, PyTensor caches the whole compiled model. It must change whenever this code does.
    sources = b"".join(Path(file).read_bytes() for file in (__file__, integrated.__file__))
    return call, hashlib.sha256(sources).hexdigest()


@contextmanager
def _compiling() -> Iterator[None]:
    """Jobs that start together take turns at the compile caches, which are not safe to share."""
    folder = Path(pytensor.config.base_compiledir)
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "claimflow.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        yield


@cache
def _compiled(lags: int) -> Any:
    """One model serves both methods: the parameter that is switched off only samples its prior."""
    # Numba compiles the likelihood. PyTensor's C compiler would only slow down finding a starting point.
    with _compiling(), pytensor.config.change_flags(cxx=""):
        with pm.Model() as model:
            r, cells = pm.Data("r", np.zeros(2)), pm.Data("cells", np.zeros((2, 4)))
            is_csr = pm.Data("is_csr", np.array(1.0))
            a = pm.Uniform("a", 0.00001, 1, shape=lags)
            gamma = is_csr * pm.Normal("gamma", 0, 0.05)
            rho = (1 - is_csr) * (2 * pm.Beta("r_rho", 2, 2) - 1)
            pm.Potential("cells_likelihood", LogMarginal()(pt.cumsum(a[::-1])[::-1], gamma, rho, r, cells)[0])
        return nutpie.compile_pymc_model(model)


def sample(
    method: str, regression: Regression, lags: int, *, threads: int, seed: int, **effort: Any
) -> tuple[dict[str, Any], Any]:
    """Draws of σ², γ and ρ by chain, and the sampler's statistics."""
    model = _compiled(lags).with_data(
        is_csr=np.array(float(method == "csr")), r=regression.r, cells=regression.cells.astype(float)
    )
    trace = nutpie.sample(model, seed=seed, cores=threads, save_warmup=False, progress_bar=False, **effort)
    draws = group(trace, "posterior")
    a = draws["a"].to_numpy()
    none = np.zeros(a.shape[:2])
    return {
        "sigma2": np.ascontiguousarray(np.cumsum(a[..., ::-1], axis=-1)[..., ::-1]),
        "gamma": draws["gamma"].to_numpy() if method == "csr" else none,
        "rho": none if method == "csr" else 2 * draws["r_rho"].to_numpy() - 1,
    }, group(trace, "sample_stats")
