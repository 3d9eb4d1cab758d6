"""Exposure-adjusted hybrid clustering (Yao, in Frees, Derrig and Meyers, volume II, chapter 6).

k-means makes many small clusters, and average linkage merges them. Both use g + w·f, where g is the
squared distance and f = (r₁ − r₂)² / (1/E₁ + 1/E₂): a difference in risk counts by the data behind it.
The chapter takes r as a difference of frequencies and E as exposure. Our models multiply, so r is
actual over expected claims and E is expected claims, which makes f a χ² under equal risk.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.cluster.hierarchy import cut_tree, linkage
from scipy.spatial.distance import cdist, squareform
from sklearn.cluster import kmeans_plusplus

from claimflow.cluster.locations import Grouping
from claimflow.errors import FitError
from claimflow.study.pricing import HybridCluster

Array = NDArray[np.float64]
Group = tuple[Array, Array, Array]
"""Places, actual claims and expected claims."""
MAX_ROUNDS = 50
# With fewer expected claims than this, a subcluster's ratio is mostly noise.
CLAIMS_PER_SUBCLUSTER = 150
# In merging, risk counts this much of what distance does, on average. Much more, and noise is clustered.
RISK_SHARE = 0.25


def hybrid_territories(
    place: Array, actual: Array, expected: Array, settings: HybridCluster, seed: int
) -> Grouping:
    distinct = len(np.unique(place, axis=0))
    if distinct < settings.count:
        raise FitError(
            f"The locations lie at only {distinct} points, too few for {settings.count} territories."
        )
    affordable = max(4 * settings.count, int(expected.sum() / CLAIMS_PER_SUBCLUSTER))
    locations = (place - place.mean(axis=0), actual, expected)
    member = _partition(locations, min(settings.subclusters, affordable, distinct), settings, seed)
    small = _pooled(locations, member)
    parity = cdist(small[0], small[0], "sqeuclidean").mean() / max(_risk_gap(small, small).mean(), 1)
    between = _dissimilarity(small, small, settings.risk_weight * RISK_SHARE * parity)
    tree = linkage(squareform(between, checks=False), "average")
    merges = pd.DataFrame({"clusters": np.arange(len(tree), 0, -1), "dissimilarity": tree[:, 2]})
    return Grouping(cut_tree(tree, settings.count)[member, 0], merges.iloc[::-1])


def _partition(locations: Group, count: int, settings: HybridCluster, seed: int) -> NDArray[np.intp]:
    """k-means. One unit of f counts as a typical subcluster's squared radius, so that they stay local."""
    place, _, expected = locations
    starts = kmeans_plusplus(place, count, sample_weight=expected, random_state=seed)[0]
    member = np.unique(cdist(place, starts, "sqeuclidean").argmin(axis=1), return_inverse=True)[1]
    spread = np.average(((place - _pooled(locations, member)[0][member]) ** 2).sum(axis=1), weights=expected)
    for _ in range(MAX_ROUNDS):
        nearest = _dissimilarity(locations, _pooled(locations, member), settings.risk_weight * spread).argmin(
            axis=1
        )
        moved = np.unique(nearest, return_inverse=True)[1]
        if (moved == member).all() or moved.max() + 1 < settings.count:
            break
        member = moved
    return member


def _pooled(locations: Group, member: NDArray[np.intp]) -> Group:
    place, actual, expected = locations
    total = np.bincount(member, expected)
    centre = np.column_stack([np.bincount(member, expected * axis) / total for axis in place.T])
    return centre, np.bincount(member, actual).astype(float), total.astype(float)


def _risk_gap(one: Group, other: Group) -> Array:
    (_, a1, e1), (_, a2, e2) = one, other
    return np.subtract.outer(a1 / e1, a2 / e2) ** 2 / np.add.outer(1 / e1, 1 / e2)


def _dissimilarity(one: Group, other: Group, weight: float) -> Array:
    return cdist(one[0], other[0], "sqeuclidean") + weight * _risk_gap(one, other)
