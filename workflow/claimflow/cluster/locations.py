"""Each location's place and its residual claim experience, and territories as a rating factor."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.data import store
from claimflow.data.factors import as_levels, as_numbers, column_of, row_error
from claimflow.data.names import natural
from claimflow.data.portfolio import Sample
from claimflow.errors import FitError
from claimflow.methods import implementation
from claimflow.notes import Note, counted
from claimflow.study.pricing import HybridCluster

EARTH_KM = 6371.0


@dataclass(frozen=True)
class Grouping:
    """What a clustering method returns."""

    labels: NDArray[np.intp]
    merges: pd.DataFrame
    """`clusters` left after each merge, and the `dissimilarity` at which it was made."""


@dataclass(frozen=True)
class Territories:
    assignments: pd.DataFrame
    merges: pd.DataFrame
    notes: list[Note]
    holdout: pd.DataFrame | None = None

    def tested_on(self, sample: Sample, rate: NDArray[np.float64], settings: HybridCluster) -> "Territories":
        """With each territory's experience on rows that had no part in choosing it."""
        figures = ["actual", "expected"]
        held = by_location(sample.rows, settings, actual=sample.actual, expected=rate * sample.weight)
        held = held[figures].groupby(self.assignments.set_index("location")["cluster"]).sum()
        trained = self.assignments.groupby("cluster")[figures].sum().loc[held.index]
        # The Poisson log-likelihood that the training ratios gain over one ratio for all.
        expected = held["expected"] * (trained["actual"] + 0.5) / trained["expected"]
        share, flat = expected / expected.sum(), held["expected"] / held["expected"].sum()
        notes = list(self.notes)
        if (held["actual"] * np.log(share / flat)).sum() <= 0:
            notes.append(
                Note(
                    "warning",
                    "On the holdout, the territories predict no better than having none. They may be noise.",
                )
            )
        return replace(self, notes=notes, holdout=held.reset_index())

    def save(self, folder: Path) -> None:
        store.write_csv(self.assignments, folder / "assignments.csv")
        store.write_csv(self.merges, folder / "merges.csv")
        if self.holdout is not None:
            store.write_csv(self.holdout, folder / "holdout.csv")
        store.write_notes(self.notes, folder / "notes.csv")


def learn_territories(
    policies: pd.DataFrame, sample: Sample, rate: NDArray[np.float64], settings: HybridCluster, seed: int
) -> Territories:
    """Clusters the training sample's locations by actual against predicted claims.

    The policies' other locations follow a neighbour.
    """
    known = by_location(
        sample.rows, settings, exposure=sample.weight, actual=sample.actual, expected=rate * sample.weight
    )
    everywhere = by_location(policies, settings)
    table = (
        known.reindex(everywhere.index).fillna(everywhere).fillna({"exposure": 0, "actual": 0, "expected": 0})
    )
    placed = table["longitude"].notna() & table["latitude"].notna()
    learnt = placed & (table["expected"] > 0)
    if learnt.sum() < settings.count:
        raise FitError(
            f"Only {counted(learnt.sum(), 'location')} with coordinates and training exposure, for "
            f"{settings.count} territories. Lower count, or check the location and coordinates."
        )
    source = table[learnt]
    grouping: Grouping = implementation("clusters", settings.method)(
        on_sphere(source), source["actual"].to_numpy(), source["expected"].to_numpy(), settings, seed
    )
    totals = source.groupby(grouping.labels)[["actual", "expected", "exposure"]].sum()
    rank = (totals["actual"] / totals["expected"]).rank(method="first").astype(int)
    table["cluster"] = pd.Series(rank[grouping.labels].to_numpy(), source.index)
    notes = []
    if (borrowed := placed & ~learnt).any():
        from scipy.spatial import KDTree

        nearest = KDTree(on_sphere(source)).query(on_sphere(table[borrowed]))[1]
        table.loc[borrowed, "cluster"] = table.loc[source.index[nearest], "cluster"].to_numpy()
        words = "with no training exposure took the territory of the nearest that has some."
        notes.append(Note("info", f"{counted(borrowed.sum(), 'location')} {words}"))
    if not placed.all():
        table.loc[~placed, "cluster"] = largest = rank[totals["exposure"].idxmax()]
        words = (
            f"without coordinates (first: '{table.index[~placed][0]}') went to the largest "
            f"territory, {largest}."
        )
        notes.append(Note("warning", f"{counted((~placed).sum(), 'location')} {words}"))
    table = table.astype({"cluster": int}).rename_axis("location").reset_index()
    columns = ["location", "cluster", "longitude", "latitude", "exposure", "actual", "expected"]
    return Territories(table[columns], grouping.merges, notes)


def by_location(rows: pd.DataFrame, settings: HybridCluster, **summed: NDArray) -> pd.DataFrame:
    codes, texts = as_levels(column_of(rows, settings.location))
    place = {}
    for name, limit in (("longitude", 360), ("latitude", 90)):
        column = getattr(settings.coordinates, name)
        place[name] = as_numbers(rows, column, "a cluster's coordinates")
        if (outside := np.abs(place[name]) > limit).any():
            raise row_error(rows, column, outside, f"is not a {name} in degrees. Convert the coordinates")
    table = (
        pd.DataFrame(place | summed)
        .groupby(codes)
        .agg(dict.fromkeys(place, "mean") | dict.fromkeys(summed, "sum"))
    )
    table.index = pd.Index(texts)[table.index]
    return table.loc[sorted(table.index, key=natural)]


def on_sphere(table: pd.DataFrame) -> NDArray[np.float64]:
    """Points in kilometres, in three dimensions: distance is then right at any latitude."""
    east, north = np.radians(table["longitude"].to_numpy()), np.radians(table["latitude"].to_numpy())
    return EARTH_KM * np.column_stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
    )
