"""Matching rows on keys of several columns. A blank in a key matches nothing."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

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


def among(ids: pd.Series, others: pd.Series) -> NDArray[np.bool_]:
    """Which ids are also among the others."""
    ours = pa.array(ids)
    theirs = pa.array(others).cast(ours.type)
    share = -(-len(ours) // pa.cpu_count()) or 1
    with ThreadPoolExecutor(pa.cpu_count()) as pool:
        parts = (ours[start : start + share] for start in range(0, len(ours) or 1, share))
        return np.concatenate(
            list(pool.map(lambda part: np.asarray(pc.is_in(part, theirs, skip_nulls=True)), parts))
        )


def repeated(columns: Sequence[pd.Series]) -> NDArray[np.bool_]:
    """Which rows share their key with another. The first column is text."""
    ids = _as_numbers(pa.array(columns[0]))
    # A stable sort is quickest on ids that are mostly in order already.
    if ids is not None and np.diff(np.sort(ids, kind="stable")).all():
        return np.zeros(len(ids), dtype=bool)
    code = codes(columns)
    return (code >= 0) & (np.bincount(code + 1)[code + 1] > 1)


def _as_numbers(ids: pa.Array | pa.ChunkedArray) -> NDArray[np.int64] | None:
    """Ids that differ as numbers differ as text, and numbers are many times faster to compare."""
    try:
        ids[:100].cast(pa.int64())
        return None if ids.null_count else np.asarray(ids.cast(pa.int64()))
    except pa.ArrowInvalid:
        return None
