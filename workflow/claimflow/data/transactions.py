"""Cleaning transactions, and each claim's cost from them."""

import numpy as np
import pandas as pd

from claimflow.data import keys
from claimflow.data.claims import treat_extras
from claimflow.data.ledger import Ledger
from claimflow.data.read import MISSING
from claimflow.errors import DataError, listed, suggest
from claimflow.notes import counted
from claimflow.study.tables import Cleaning, TransactionTable


def check_transactions(transactions: Ledger, claims: Ledger, raw_ids: pd.Series) -> None:
    """Sets faulty rows aside, and gives the rest a `claim_key`: their claim's place in the raw claims."""
    transactions.quarantine_bad_dates(required=["date"])
    if "transaction_id" in transactions.frame:
        transactions.quarantine_duplicates(["claim_id", "transaction_id"])
    key = keys.positions([transactions.frame["claim_id"]], [claims.frame["claim_id"]])
    lost, orphan = key < 0, np.zeros(len(key), dtype=bool)
    orphan[lost] = keys.positions([transactions.frame["claim_id"][lost]], [raw_ids]) < 0
    faults = {"orphan: no such claim": orphan, "its claim was set aside": lost & ~orphan}
    if len(claims.frame):
        transactions.frame = transactions.frame.assign(claim_key=claims.frame.index.to_numpy(np.int32)[key])
        if "loss_date" in claims.frame:
            early = transactions.frame["date"].to_numpy() < claims.frame["loss_date"].to_numpy()[key]
            faults["impossible dates: booked before the loss"] = early & ~lost
    transactions.quarantine_each(faults)


def as_movements(transactions: Ledger, table: TransactionTable, cleaning: Cleaning) -> None:
    """Sorts by claim and date.

    Then `paid` and `case_movement` are movements, and `case_reserve` a balance.
    """
    transactions.sort(_in_booking_order(transactions))
    if table.columns.type:
        _separate_types(transactions, table)
    frame = transactions.frame
    claim = frame["claim_key"].to_numpy()
    moved = {
        name: _movements(frame[name], claim, table.paid_as)
        for name in ("paid", "recovery", "expense")
        if name in frame
    }
    if "case_reserve" in frame:
        moved["case_reserve"] = balance = _balances(frame["case_reserve"], claim, table.case_reserve_as)
        moved["case_movement"] = changes(balance, claim)
    as_balance = table.paid_as == "balance"
    transactions.change(frame.assign(**moved), "balances turned into payments", len(frame) * as_balance)
    treat_extras(transactions, "paid", cleaning)


def _in_booking_order(transactions: Ledger) -> np.ndarray:
    """Rows of one day follow the file, which may run from the newest to the oldest."""
    day, claim = transactions.frame["date"].to_numpy(), transactions.frame["claim_key"].to_numpy()
    order = np.lexsort((day, claim))
    sample = order[:100_000]
    later_day = (np.diff(claim[sample]) == 0) & (np.diff(day[sample]) > np.timedelta64(0))
    if later_day.any() and (np.diff(sample)[later_day] < 0).mean() > 0.9:
        transactions.inform(
            "the file runs from the newest to the oldest, so rows of one day are taken that way too."
        )
        return len(order) - 1 - np.lexsort((day[::-1], claim[::-1]))
    return order


def _separate_types(transactions: Ledger, table: TransactionTable) -> None:
    """Moves each type's amounts out of `paid`, into the column of its role."""
    frame, present = transactions.frame, set(transactions.frame["type"].fillna(MISSING).unique())
    for role, types in table.types().items():
        if absent := [kind for kind in types if kind not in present]:
            raise DataError(
                f"data.transactions.{role}_types: no row has the type '{absent[0]}'. "
                f"{suggest(absent[0], present)}"
            )
        if types and role != "paid":
            marked = frame["type"].fillna(MISSING).isin(types)
            frame = frame.assign(**{role: frame["paid"].where(marked), "paid": frame["paid"].mask(marked, 0)})
            transactions.change(frame, f"{role.replace('_', ' ')} rows set apart", int(marked.sum()))
    others = sorted(present.difference(*table.types().values()))
    if others and table.paid_types:
        raise DataError(
            f"data.transactions: no list has the type {listed(others, 20)}. Add each to "
            "paid_types or another."
        )
    if len(others) > 1:
        transactions.warn(
            f"these types are all taken as payments of loss: {listed(others, 20)}. Confirm that "
            "with paid_types."
        )


def changes(balance: pd.Series, claim: np.ndarray) -> pd.Series:
    """Each row's balance less the one before it, in rows sorted by claim."""
    return balance - balance.shift(fill_value=0).where(np.diff(claim, prepend=-1) == 0, 0)


def _balances(values: pd.Series, claim: np.ndarray, given_as: str) -> pd.Series:
    if given_as == "movement":
        return values.fillna(0).groupby(claim).cumsum()
    return values.mask(values.isna() & (np.diff(claim, prepend=-1) != 0), 0).ffill()


def _movements(values: pd.Series, claim: np.ndarray, given_as: str) -> pd.Series:
    return values.fillna(0) if given_as == "movement" else changes(_balances(values, claim, given_as), claim)


def cost_from_transactions(claims: Ledger, transactions: Ledger) -> None:
    frame, rows = claims.frame, transactions.frame

    def total(column: str) -> np.ndarray:
        # A payment and its reversal must leave a nil claim, not 1e-13.
        return np.bincount(rows["claim_key"], rows[column], claims.raw_rows)[frame.index].round(8) + 0.0

    cost = {"paid": total("paid")}
    if "case_movement" in rows:
        cost["case_reserve"] = total("case_movement")
    amount, differs = sum(cost.values()), len(frame)
    if "amount" in frame and (differs := int((abs(frame["amount"].fillna(0) - amount) > 0.005).sum())):
        claims.inform(
            f"cost comes from the transactions; the amount column differs on {counted(differs, 'claim')}."
        )
    claims.change(frame.assign(**cost, amount=amount), "cost taken from the transactions", differs)
    if "open" in frame and "case_reserve" in cost:
        left = np.where(frame["open"], 0, cost["case_reserve"])
        if count := int((abs(left) > 0.005).sum()):
            claims.warn(
                f"{counted(count, 'closed claim')} with a case reserve left, of {left.sum():,.2f} in all."
            )
