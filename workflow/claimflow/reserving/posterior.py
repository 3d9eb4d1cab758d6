"""Posteriors for ArviZ: convergence checks and NetCDF. All that differs between ArviZ 0.x and 1.x is here."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

MAX_R_HAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True)
class Convergence:
    """The worst over all parameters."""

    r_hat: float
    ess_bulk: float
    ess_tail: float
    divergences: int

    def faults(self) -> list[str]:
        least = min(self.ess_bulk, self.ess_tail)
        # Written so that a NaN fails.
        checks = {
            f"R-hat is {self.r_hat:.3f}, above {MAX_R_HAT}": self.r_hat <= MAX_R_HAT,
            f"the effective sample size is {least:,.0f}, under {MIN_ESS}": least >= MIN_ESS,
            f"{self.divergences:,} of the draws diverged": self.divergences == 0,
        }
        return [fault for fault, passed in checks.items() if not passed]


def group(trace: Any, name: str) -> Any:
    """A group as a dataset, from an InferenceData or a DataTree."""
    found = trace[name]
    return found.to_dataset() if hasattr(found, "children") else found


def convergence(parameters: Any, sample_stats: Any) -> Convergence:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz as az

        def worst(values: Any, how: str) -> float:
            dataset = values.to_dataset() if hasattr(values, "children") else values
            return float(getattr(dataset.to_stacked_array("each", []), how)(skipna=False))

        return Convergence(
            r_hat=worst(az.rhat(parameters), "max"),
            ess_bulk=worst(az.ess(parameters, method="bulk"), "min"),
            ess_tail=worst(az.ess(parameters, method="tail", prob=(0.05, 0.95)), "min"),
            divergences=int(sample_stats["diverging"].sum()),
        )


def save_posterior(groups: Mapping[str, Any], path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    for index, (name, dataset) in enumerate(groups.items()):
        # The attributes hold clock times.
        dataset.drop_attrs().to_netcdf(path, mode="a" if index else "w", group=name, engine="h5netcdf")
