"""Cleaning claims: their dates, their state at the valuation date, and the stated treatment of their cost."""

from datetime import date

import numpy as np
import pandas as pd

from claimflow.data.ledger import Ledger
from claimflow.notes import counted
from claimflow.study.tables import Cleaning

AFTER = "after the valuation date"
_IN_ORDER = (
    ("underwriting_date", "loss_date"),
    ("loss_date", "report_date"),
    ("report_date", "close_date"),
    ("loss_date", "close_date"),
    ("reopen_date", "reclose_date"),
)


def check_claims(claims: Ledger) -> None:
    claims.frame = claims.frame.assign(claim_key=claims.frame.index)
    claims.quarantine_bad_dates(required=["loss_date"])
    for earlier, later in _IN_ORDER:
        claims.quarantine_out_of_order(earlier, later)
    if "claim_id" in claims.frame:
        claims.quarantine_duplicates(["claim_id"])
    if "report_date" in claims.frame and (blank := int(claims.frame["report_date"].isna().sum())):
        claims.warn(
            f"{counted(blank, 'claim')} with no report date: each is taken as known from its loss date."
        )


def treat_extras(ledger: Ledger, cost: str, cleaning: Cleaning) -> None:
    """Brings recoveries and expenses into the column of cost, or leaves them out, as the study says."""
    if "recovery" in ledger.frame:
        # Systems differ in the sign. Most recoveries are money received, and a few are reversals.
        given = ledger.frame["recovery"].fillna(0)
        ledger.frame = ledger.frame.assign(recovery=(-given if np.sign(given).sum() < 0 else given) + 0.0)
    for name, plural, sign, applies, step in (
        ("recovery", "recoveries", -1, cleaning.recoveries == "net", "recoveries taken off"),
        ("expense", "claim expenses", 1, cleaning.expenses == "include", "claim expenses added"),
    ):
        if name not in (frame := ledger.frame):
            continue
        extra = frame[name].fillna(0)
        ledger.inform(f"cost {'allows for' if applies else 'leaves out'} {plural} of {extra.sum():,.2f}.")
        if applies:
            total = frame[cost].mask(extra != 0, (frame[cost].fillna(0) + sign * extra).round(8))
            ledger.change(frame.assign(**{cost: total}), step, int((extra != 0).sum()))


def hide_later(
    claims: Ledger, transactions: Ledger | None, valuation: date, on_later_policy: pd.Series | bool
) -> dict[str, pd.DataFrame]:
    """Winds both tables back to the valuation date, and returns the rows that came later."""
    cut, frame = pd.Timestamp(valuation), claims.frame
    if "report_date" not in frame:
        claims.warn("they have no report date, so those reported after the valuation date cannot be hidden.")
    unknown = (frame.filter(["loss_date", "report_date"]) > cut).any(axis=1) | on_later_policy
    later = {"claims": claims.remove(unknown, f"reported {AFTER}")}
    dates = claims.frame.filter(["close_date", "reopen_date", "reclose_date"])
    claims.frame = claims.frame.assign(**{name: day.mask(day > cut) for name, day in dates.items()})
    if transactions:
        hidden = transactions.frame["claim_key"].isin(later["claims"].index)
        later["transactions"] = transactions.remove(hidden | (transactions.frame["date"] > cut), AFTER)
    elif "amount" in frame:
        claims.warn("their amounts have no date, so they cannot be wound back to the valuation date.")
    return later


def set_state(claims: Ledger, closures: pd.DataFrame) -> None:
    closed = closures.groupby("claim_key")["closed"].sum().reindex(claims.frame.index, fill_value=0)
    claims.frame = claims.frame.assign(open=closed == 0)
    if reopened := closures.loc[closures["closed"] < 0, "claim_key"].nunique():
        claims.inform(
            f"{counted(reopened, 'claim')} reopened. Each stays one claim, and is open until it closes again."
        )


def treat_negative(ledger: Ledger, cleaning: Cleaning) -> None:
    frame = ledger.frame
    if cleaning.negative_claims == "nil" and (negative := frame["amount"][frame["amount"] < 0]).size:
        ledger.change(
            frame.assign(amount=frame["amount"].clip(lower=0)), "negative costs taken as nil", len(negative)
        )
        ledger.inform(
            f"a negative cost on {counted(len(negative), 'row')}, of {negative.sum():,.2f} in all, is "
            "taken as nil."
        )


def settle_costs(claims: Ledger, cleaning: Cleaning) -> None:
    if "amount" not in claims.frame:
        return
    treat_negative(claims, cleaning)
    amount = claims.frame["amount"]
    if blank := int(amount.isna().sum()):
        claims.warn(f"{counted(blank, 'claim')} with a blank amount, counted as reported and without cost.")
    if (negative := amount[amount < 0]).size:
        claims.warn(
            f"{counted(len(negative), 'claim')} with a negative cost, of {negative.sum():,.2f} in all. "
            "They count in actual cost, but not in severity models."
        )
    nil = (amount.abs() < 0.005) & ~claims.frame.get("open", pd.Series(False, amount.index))
    if cleaning.nil_claims == "exclude":
        claims.change(claims.frame.assign(counted=~nil), "nil claims not counted", int(nil.sum()))
    elif nil.any():
        claims.inform(
            f"{counted(nil.sum(), 'claim')} with no cost, counted as reported; see cleaning.nil_claims."
        )
    if cleaning.large_loss_cap:
        add_capped_amount(claims, cleaning.large_loss_cap, cleaning.large_loss_cap)


def add_capped_amount(ledger: Ledger, limit: float | pd.Series, cap: float) -> None:
    frame = ledger.frame
    capped, over = frame["amount"].clip(upper=limit), int((frame["amount"] > limit).sum())
    ledger.change(frame.assign(capped_amount=capped), f"large losses capped at {cap:,.15g}", over)
    ledger.inform(
        f"{counted(over, 'large claim')} capped at {cap:,.15g}: the capped total is {capped.sum():,.2f}, "
        f"of {frame['amount'].sum():,.2f}."
    )
