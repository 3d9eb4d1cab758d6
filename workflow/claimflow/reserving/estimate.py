"""Running any reserving method on a triangle, and laying its projection out as tables."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from claimflow.errors import FitError, listed
from claimflow.methods import implementation
from claimflow.notes import Level, Note, status
from claimflow.reserving.method import Flag, Method, Projection
from claimflow.reserving.triangle import Array, Triangle
from claimflow.study.reserving import ReserveSettings

QUANTILES = {
    "q005": 0.005,
    "q05": 0.05,
    "q25": 0.25,
    "q50": 0.5,
    "q75": 0.75,
    "q95": 0.95,
    "q99": 0.99,
    "q995": 0.995,
}
AMOUNTS = ["latest", "ultimate", "reserve", "ibnr"]


@dataclass(frozen=True, eq=False)
class Estimate:
    """One segment's reserve."""

    by_origin: pd.DataFrame
    total: pd.Series
    projection: Projection
    notes: list[Note]


def estimate(triangle: Triangle, settings: ReserveSettings, seed: int) -> Estimate:
    """A method that cannot fit this triangle gives empty figures with the reason, and stops nothing."""
    method: Method = implementation("reserves", settings.method)
    measure = settings.measure
    try:
        if len(triangle.ages) == 1:
            raise FitError("There is only one development period, so no development can be seen.")
        projection = method(triangle, settings, seed)
    except FitError as error:
        projection = Projection(np.full(len(triangle.origins), np.nan), flags=(Flag("failed", str(error)),))
    if np.isnan(projection.ultimate).any():
        projection = replace(projection, distribution=None)
    flags = [*projection.flags, *_about_the_triangle(triangle, measure)]
    # A count has no reserve, and its IBNR is the claims still to be reported.
    bases = ("none", "reported_count") if measure.endswith("_count") else ("paid", "incurred")
    paid, incurred = (_to_date(triangle, name, measure) for name in bases)
    own = [
        [flag for flag in flags if flag.origin == row or (flag.origin is None and flag.level != "info")]
        for row in range(len(triangle.origins))
    ]
    by_origin = pd.DataFrame(
        {
            "segment": triangle.segment,
            "measure": measure,
            "origin": triangle.origins,
            "latest": triangle.latest(measure),
            "ultimate": projection.ultimate,
            "reserve": projection.ultimate - paid,
            "ibnr": projection.ultimate - incurred,
            "std_error": np.nan if projection.std_error is None else projection.std_error,
            "status": [status(found) for found in own],
            "note": [" ".join(flag.message for flag in found) for found in own],
        }
    )
    notes, spread = _gathered(flags, triangle), projection.distribution
    quantiles = spread.quantiles(np.array(list(QUANTILES.values()))) if spread else [np.nan] * len(QUANTILES)
    total = {
        "segment": triangle.segment,
        "measure": measure,
        **by_origin[AMOUNTS].sum(skipna=False),
        "std_error": spread.std_error if spread else np.nan,
        "status": status(notes),
        "note": " ".join(note.message for note in notes),
        **dict(zip(QUANTILES, quantiles, strict=True)),
        "last_age_months": triangle.ages[-1],
    }
    return Estimate(by_origin, pd.Series(total), projection, notes)


def _to_date(triangle: Triangle, name: str, measure: str) -> Array:
    """The other measure counts only where it is as recent as the one projected."""
    if name not in triangle.values:
        return triangle.latest(name)
    return np.where(triangle.latest_lag(name) >= triangle.latest_lag(measure), triangle.latest(name), np.nan)


def _about_the_triangle(triangle: Triangle, measure: str) -> list[Flag]:
    flags, ages = [Flag("warning", caveat) for caveat in triangle.caveats], triangle.ages
    for row, (lag, due) in enumerate(zip(triangle.latest_lag(measure), triangle.diagonal_lag(), strict=True)):
        if lag < 0:
            flags.append(Flag("failed", f"No {measure} amount is known.", row))
        elif lag < due:
            message = (
                f"The latest known amount is at {ages[lag]} months, not {ages[due]}; it is "
                "projected from there."
            )
            flags.append(Flag("warning", message, row))
        elif ages[lag] < triangle.origin_months:
            message = (
                f"Only {ages[lag]} of its {triangle.origin_months} months have passed. The ultimate is "
                "for the whole "
                "period, so the reserve includes claims that have not yet occurred."
            )
            flags.append(Flag("warning", message, row))
    return flags


def _gathered(flags: list[Flag], triangle: Triangle) -> list[Note]:
    """Each message once, behind the origins that it concerns; the worst first."""
    origins: dict[tuple[Level, str], list[str]] = defaultdict(list)
    for flag in sorted(flags, key=lambda flag: ("failed", "warning", "info").index(flag.level)):
        origins[flag.level, flag.message] += [] if flag.origin is None else [triangle.origins[flag.origin]]
    return [
        Note(level, f"{listed(names)}: {message}" if names else message)
        for (level, message), names in origins.items()
    ]


def portfolio(totals: pd.DataFrame) -> pd.DataFrame:
    """The sum over segments.

    It is empty wherever a segment's figure is: a part must not pass for the whole.
    """
    summed = totals[[*AMOUNTS, "outcome"]].sum(skipna=False)
    worst = next((level for level in ("failed", "warning") if (totals["status"] == level).any()), "ok")
    notes = (
        []
        if worst == "ok"
        else [f"See the note on {listed(totals.loc[totals['status'] == worst, 'segment'])}."]
    )
    if len(totals) > 1:
        notes.append("The standard error of a sum needs a correlation between segments, and none is assumed.")
    row = {"measure": totals["measure"].iloc[0], "segments": len(totals), **summed[AMOUNTS]}
    row["std_error"] = totals["std_error"].iloc[0] if len(totals) == 1 else np.nan
    return pd.DataFrame([row | {"outcome": summed["outcome"], "status": worst, "note": " ".join(notes)}])
