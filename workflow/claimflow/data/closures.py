"""When claims close and reopen. A claim's state on any day uses nothing that came later."""

import numpy as np
import pandas as pd

from claimflow.study.tables import Cleaning

_STATES = {"close_date": 1.0, "reopen_date": 0.0, "reclose_date": 1.0}


def closures(claims: pd.DataFrame, transactions: pd.DataFrame | None, cleaning: Cleaning) -> pd.DataFrame:
    """A row per change of state, by `claim_key` and `date`: ±1 in `closed`, and in `nil` (closed at no cost).

    Without reopening dates, a claim is open again while a later transaction leaves a case reserve.
    """
    closed = claims.loc[claims["close_date"].notna()].filter([*_STATES, "amount"])
    if "reopen_date" in closed:
        # Where the close comes last it is the final one, and the first is not on record.
        closed.loc[
            ~(closed["reopen_date"] > closed["close_date"]), closed.columns.intersection(list(_STATES)[1:])
        ] = pd.NaT
    dated = {role: closed[role].dropna() for role in _STATES if role in closed}
    parts = [
        pd.DataFrame({"claim_key": on.index, "date": on.to_numpy(), "closed": _STATES[role], "cost": 0.0})
        for role, on in dated.items()
    ]
    if transactions is None:
        parts[0]["cost"] = closed["amount"].fillna(0).to_numpy() if "amount" in closed else 1.0
    else:
        key = transactions["claim_key"].to_numpy()
        close = closed["close_date"].reindex(range(claims.index.max() + 1)).to_numpy()
        after = transactions["date"].to_numpy() > close[key]
        parts[0]["cost"] = np.bincount(key, transactions["paid"].where(~after, 0), len(close))[closed.index]
        late = (
            transactions.loc[after]
            .filter(["claim_key", "date", "paid", "case_reserve"])
            .rename(columns={"paid": "cost"})
        )
        if "case_reserve" in late and "reopen_date" not in closed:
            late["closed"] = (late["case_reserve"].abs() < 0.005).astype(float)
        parts.append(late)
    events = pd.concat(parts, ignore_index=True).sort_values(["claim_key", "date"], kind="stable")
    state = events["closed"].ffill() if cleaning.reopened == "open_again" else pd.Series(1.0, events.index)
    states = pd.DataFrame(
        {"closed": state, "nil": state * (events.groupby("claim_key")["cost"].cumsum().abs() < 0.005)}
    )
    moved = (states - states.groupby(events["claim_key"]).shift(fill_value=0)).astype(np.int8)
    return pd.concat([events[["claim_key", "date"]], moved], axis=1)[moved.any(axis=1)].reset_index(drop=True)
