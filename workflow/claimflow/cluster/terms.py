"""Learnt territories as an ordinary grouped factor, so that a saved model carries them."""

from pathlib import Path

from claimflow.data import store
from claimflow.study.pricing import Factor


def territory_factor(assignments: Path, location: str) -> Factor:
    members = store.read_csv(assignments).groupby("cluster")["location"]
    return Factor(
        column=location,
        ungrouped="unseen",
        groups={cluster: list(locations) for cluster, locations in members},
    )
