"""Cleaning claims and their transactions, and each claim's cost at the valuation date."""

from datetime import date

import numpy as np
import pandas as pd

from claimflow.data import keys
from claimflow.data.ledger import Ledger
from claimflow.notes import counted
from claimflow.study.tables import TransactionTable

AFTER = "after the valuation date"


def check_claims(claims: Ledger) -> None:
    claims.quarantine_bad_dates(required=["loss_date"])
    for earlier, later in (
        ("loss_date", "report_date"),
        ("report_date", "close_date"),
        ("loss_date", "close_date"),
    ):
        claims.quarantine_out_of_order(earlier, later)
    if "claim_id" in claims.frame:
        claims.quarantine_duplicates(["claim_id"])
    if "report_date" in claims.frame and (blank := int(claims.frame["report_date"].isna().sum())):
        claims.warn(
            f"{counted(blank, 'claim')} with no report date: each is taken as known from its loss date."
        )


def check_transactions(
    transactions: Ledger, table: TransactionTable, claims: Ledger, raw_ids: pd.Series
) -> None:
    """Sets faulty rows aside.

    Afterwards `paid` and `case_movement` are movements, and `case_reserve` a balance.
    """
    transactions.quarantine_bad_dates(required=["date"])
    if "transaction_id" in transactions.frame:
        transactions.quarantine_duplicates(["claim_id", "transaction_id"])
    transactions.quarantine(
        keys.positions([transactions.frame["claim_id"]], [raw_ids]) < 0, "orphan: no such claim"
    )
    claim = keys.positions([transactions.frame["claim_id"]], [claims.frame["claim_id"]])
    transactions.quarantine(claim < 0, "its claim was set aside")
    claim = claim[claim >= 0]
    if "loss_date" in claims.frame:
        early = transactions.frame["date"].to_numpy() < claims.frame["loss_date"].to_numpy()[claim]
        transactions.quarantine(early, "impossible dates: booked before the loss")
        claim = claim[~early]
    order = np.lexsort((transactions.frame["date"].to_numpy(), claim))
    frame, claim = transactions.frame.take(order), claim[order]
    moved = {"paid": _movements(frame["paid"], claim, table.paid_as)}
    if "case_reserve" in frame:
        moved["case_movement"] = _movements(frame["case_reserve"], claim, table.case_reserve_as)
        moved["case_reserve"] = _balances(frame["case_reserve"], claim, table.case_reserve_as)
    as_balance = table.paid_as == "balance"
    transactions.change(frame.assign(**moved), "balances turned into payments", len(frame) * as_balance)


def _balances(values: pd.Series, claim: np.ndarray, given_as: str) -> pd.Series:
    if given_as == "balance":
        return values.groupby(claim).ffill().fillna(0)
    return values.fillna(0).groupby(claim).cumsum()


def _movements(values: pd.Series, claim: np.ndarray, given_as: str) -> pd.Series:
    if given_as == "movement":
        return values.fillna(0)
    balance = _balances(values, claim, given_as)
    return balance - balance.groupby(claim).shift(fill_value=0)


def hide_later(
    claims: Ledger, transactions: Ledger | None, valuation: date, on_later_policy: pd.Series | bool
) -> dict[str, pd.DataFrame]:
    """Winds both tables back to the valuation date, and returns the rows that came later."""
    cut, frame = pd.Timestamp(valuation), claims.frame
    if "report_date" not in frame:
        claims.warn("they have no report date, so those reported after the valuation date cannot be hidden.")
    unknown = (frame.filter(["loss_date", "report_date"]) > cut).any(axis=1) | on_later_policy
    later = {"claims": claims.remove(unknown, f"reported {AFTER}")}
    if "close_date" in frame:
        closed = claims.frame["close_date"]
        claims.frame = claims.frame.assign(close_date=closed.mask(closed > cut))
    if transactions:
        hidden = keys.positions([transactions.frame["claim_id"]], [claims.frame["claim_id"]]) < 0
        later["transactions"] = transactions.remove(hidden | (transactions.frame["date"] > cut), AFTER)
    elif "amount" in frame:
        claims.warn("their amounts have no date, so they cannot be wound back to the valuation date.")
    return later


def cost_from_transactions(claims: Ledger, transactions: Ledger) -> None:
    frame, rows = claims.frame, transactions.frame
    claim = keys.positions([rows["claim_id"]], [frame["claim_id"]])

    def total(column: str) -> np.ndarray:
        # A payment and its reversal must leave a nil claim, not 1e-13.
        return np.bincount(claim, rows[column], len(frame)).round(8) + 0.0

    cost = {"paid": total("paid")}
    if "case_movement" in rows:
        cost["case_reserve"] = total("case_movement")
    amount = sum(cost.values())
    differs = (
        int((abs(frame["amount"].fillna(0) - amount) > 0.005).sum()) if "amount" in frame else len(frame)
    )
    if "amount" in frame and differs:
        claims.inform(
            f"cost comes from the transactions; the amount column differs on {counted(differs, 'claim')}."
        )
    claims.change(frame.assign(**cost, amount=amount), "cost taken from the transactions", differs)
    if "close_date" in frame and "case_reserve" in cost:
        left = np.where(frame["close_date"].notna(), cost["case_reserve"], 0)
        if count := int((abs(left) > 0.005).sum()):
            claims.warn(
                f"{counted(count, 'closed claim')} with a case reserve left, of {left.sum():,.2f} in all."
            )


def cap_claims(claims: Ledger, cap: float | None) -> None:
    frame = claims.frame
    if "amount" not in frame:
        return
    if blank := int(frame["amount"].isna().sum()):
        claims.warn(f"{counted(blank, 'claim')} with a blank amount, counted as reported and without cost.")
    if (negative := frame["amount"][frame["amount"] < 0]).size:
        claims.warn(
            f"{counted(len(negative), 'claim')} with a negative cost, of {negative.sum():,.2f} in all. "
            "They count in actual cost, but not in severity models."
        )
    if cap is not None:
        add_capped_amount(claims, cap, cap)


def add_capped_amount(ledger: Ledger, limit: float | pd.Series, cap: float) -> None:
    frame = ledger.frame
    capped, over = frame["amount"].clip(upper=limit), int((frame["amount"] > limit).sum())
    ledger.change(frame.assign(capped_amount=capped), f"large losses capped at {cap:,.15g}", over)
    ledger.inform(
        f"{counted(over, 'large claim')} capped at {cap:,.15g}: the capped total is {capped.sum():,.2f}, "
        f"of {frame['amount'].sum():,.2f}."
    )
