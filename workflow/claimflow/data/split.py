"""Which policy rows are held out."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.data.factors import as_levels, column_of, spelt_as
from claimflow.errors import DataError, suggest
from claimflow.study.pricing import ColumnSplit, RandomSplit, TimeSplit


def holdout_rows(
    policies: pd.DataFrame, split: RandomSplit | TimeSplit | ColumnSplit | None, seed: int
) -> NDArray[np.bool_]:
    if split is None:
        return np.zeros(len(policies), dtype=bool)
    if isinstance(split, RandomSplit):
        held = _uniform(policies, seed) < split.holdout
    elif isinstance(split, ColumnSplit):
        held = _marked(column_of(policies, split.column), split.holdout, split.column)
    elif split.holdout:
        held = _marked(policies["period"], split.holdout, "period")
    else:
        held = (policies["start_date"] >= pd.Timestamp(split.holdout_from)).to_numpy()
    if held.all() or not held.any():
        raise DataError(f"split: it holds out {'every' if held.any() else 'no'} row. Change or remove it.")
    return held


def _uniform(policies: pd.DataFrame, seed: int) -> NDArray[np.float64]:
    """A draw that depends only on the seed and the policy, so a policy keeps its side as the file changes."""
    identity = (
        "row " + policies["row"].astype("str") if "policy_id" not in policies else policies["policy_id"]
    )
    if identity.hasnans:
        identity = identity.fillna("row " + policies["row"].astype("str"))
    hashes = pd.util.hash_array(identity.to_numpy(dtype=object), hash_key=f"{seed:016x}", categorize=False)
    return hashes / 2.0**64


def _marked(column: pd.Series, values: list[str], name: str) -> NDArray[np.bool_]:
    codes, texts = as_levels(column)
    wanted = [spelt_as(value, column) for value in values]
    if absent := [value for value in wanted if value not in texts]:
        raise DataError(
            f"split.holdout: no policy has '{absent[0]}' in '{name}'. {suggest(absent[0], texts)}"
        )
    return np.isin(texts, wanted)[codes]
