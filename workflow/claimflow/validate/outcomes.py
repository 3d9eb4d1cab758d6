"""Reserves against what happened, where the data holds it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from claimflow.data import store
from claimflow.errors import DataError, listed, suggest
from claimflow.notes import Note
from claimflow.reserving.estimate import Estimate, estimate, portfolio
from claimflow.reserving.posterior import save_posterior
from claimflow.reserving.triangle import Triangle, from_cells
from claimflow.study.reserving import ReserveSettings
from claimflow.study.seeds import derive_seed
from claimflow.study.tables import Periods


def scored(
    result: Estimate, triangle: Triangle, later: pd.DataFrame, measure: str
) -> tuple[pd.DataFrame, pd.Series]:
    """Adds the `outcome`, the actual amount at the method's last lag, and where it fell in the
    distribution.
    """
    final = later[(later["segment"] == triangle.segment) & (later["age_months"] == triangle.ages[-1])]
    observed = final.set_index("origin")[measure].reindex(triangle.origins).to_numpy(dtype=float)
    known = triangle.values[measure][:, -1]
    outcome = np.where(np.isnan(known), observed, known)
    spread, total = result.projection.distribution, float(outcome.sum())
    percentile = (
        100 * spread.share_below(total)
        if spread and np.isnan(known).any() and not np.isnan(total)
        else np.nan
    )
    return result.by_origin.assign(outcome=outcome), pd.Series(
        {**result.total, "outcome": total, "percentile": percentile}
    )


def chosen_triangles(cells: pd.DataFrame, periods: Periods, settings: ReserveSettings) -> dict[str, Triangle]:
    if settings.measure not in cells:
        raise DataError(f"The triangles have no {settings.measure}. Check their measure column.")
    if settings.from_origin:
        cells = _from_origin(cells, settings.from_origin)
    triangles = from_cells(cells, periods.origin_months, periods.development_months)
    if missing := [name for name in settings.segments or [] if name not in triangles]:
        raise DataError(f"There is no segment '{missing[0]}'. {suggest(missing[0], triangles)}")
    chosen = {name: each for name, each in triangles.items() if name in (settings.segments or triangles)}
    if (keys := settings.segment_keys()) and len(chosen) > 1:
        raise DataError(
            f"{keys[0]} is an amount for one segment, and there are {listed(chosen)}. Name one in segments."
        )
    return chosen


def write_reserves(cut: Path, periods: Periods, settings: ReserveSettings, seed: int, folder: Path) -> None:
    """Projects every segment, then scores it. The later cells are read only for that."""
    triangles = chosen_triangles(store.read_csv(cut / "triangles.csv"), periods, settings)
    later, notes = store.read_csv(cut / "later.csv"), store.read_notes(cut / "notes.csv")
    if settings.from_origin:
        notes.append(
            Note("warning", f"Origins before {settings.from_origin} are left out, with their reserve.")
        )
    tables: dict[str, list[pd.DataFrame]] = {"by_origin": [], "totals": []}
    for name, triangle in triangles.items():
        result = estimate(triangle, settings, derive_seed(seed, name))
        by_origin, total = scored(result, triangle, later, settings.measure)
        if result.projection.posterior:
            total["posterior"] = file = f"posterior/{_file_name(name)}.nc"
            save_posterior(result.projection.posterior, folder / file)
        tables["by_origin"].append(by_origin)
        tables["totals"].append(pd.DataFrame([total]))
        for title, table in result.projection.tables.items():
            tables.setdefault(title, []).append(table.assign(segment=name)[["segment", *table]])
        prefix = f"{name}: " if len(triangles) > 1 else ""
        notes += [Note(note.level, prefix + note.message) for note in result.notes]
    joined = {title: pd.concat(parts, ignore_index=True) for title, parts in tables.items()}
    for title, table in (joined | {"portfolio": portfolio(joined["totals"])}).items():
        store.write_csv(table, folder / f"{title}.csv")
    store.write_notes(notes, folder / "notes.csv")


def _from_origin(cells: pd.DataFrame, origin: str) -> pd.DataFrame:
    if origin not in (origins := set(cells["origin"])):
        raise DataError(f"from_origin: there is no origin '{origin}'. {suggest(origin, origins)}")
    return cells[cells["origin_month"] >= cells.loc[cells["origin"] == origin, "origin_month"].min()]


def _file_name(segment: str) -> str:
    """The segment itself where it is safe in any file system; otherwise a likeness of it, made unique."""
    safe = re.sub(r"[^a-z0-9]+", "-", segment.lower()).strip("-")[:60]
    return safe if safe == segment else f"{safe}-{derive_seed(0, segment):08x}".lstrip("-")
