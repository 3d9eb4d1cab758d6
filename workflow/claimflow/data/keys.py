"""Matching rows on keys of several columns. A blank in a key matches nothing."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray


def codes(columns: Sequence[pd.Series]) -> NDArray[np.intp]:
    """A number per distinct key, counted in order of appearance; -1 where part of the key is blank."""
    combined, _ = pd.factorize(columns[0])
    for column in columns[1:]:
        part, distinct = pd.factorize(column)
        known = (combined >= 0) & (part >= 0)
        pairs = combined[known] * len(distinct) + part[known]
        combined = np.full(len(known), -1)
        combined[known] = pd.factorize(pairs)[0]
    return combined


def shared_codes(
    left: Sequence[pd.Series], right: Sequence[pd.Series]
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The codes of two tables' keys, equal where the keys are."""
    both = codes([pd.concat([b, a], ignore_index=True) for a, b in zip(left, right, strict=True)])
    return both[len(right[0]) :], both[: len(right[0])]


def positions(left: Sequence[pd.Series], right: Sequence[pd.Series]) -> NDArray[np.intp]:
    """For each left row, the position of the first right row with its key, or -1."""
    if len(left) == 1:
        ours, theirs = (pa.array(side[0]) for side in (left, right))
        found = pc.index_in(ours, value_set=theirs.cast(ours.type), skip_nulls=True)
        return found.fill_null(-1).to_numpy().astype(np.intp)
    ours, theirs = shared_codes(left, right)
    first = np.full(len(ours) + len(theirs) + 1, -1)
    first[theirs[::-1]] = np.arange(len(theirs))[::-1]
    first[-1] = -1
    return first[ours]


def repeated(columns: Sequence[pd.Series]) -> NDArray[np.bool_]:
    """Which rows share their key with another. The first column is text."""
    # Ids that differ as numbers differ as text, and sorting numbers is many times faster than hashing text.
    with suppress(pa.ArrowInvalid):
        ids = pa.array(columns[0])
        ids[:100].cast(pa.int64())
        if not ids.null_count and np.diff(np.sort(ids.cast(pa.int64()).to_numpy())).all():
            return np.zeros(len(ids), dtype=bool)
    code = codes(columns)
    return (code >= 0) & (np.bincount(code + 1)[code + 1] > 1)
