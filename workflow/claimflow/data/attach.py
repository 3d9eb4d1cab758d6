"""Joining each claim to its policy row, and totalling the claims on each row."""

import re

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.data import dates, keys
from claimflow.data.claims import add_capped_amount, treat_negative
from claimflow.data.earning import term_end
from claimflow.data.ledger import Ledger
from claimflow.data.periods import days
from claimflow.errors import DataError
from claimflow.notes import counted
from claimflow.study.tables import Cleaning, PolicyTable

KEYS = ("policy_id", "cover", "period")


def attach(claims: Ledger, policies: Ledger, table: PolicyTable, raw_policies: pd.DataFrame) -> None:
    """Gives each claim a `policy_row`, the index of its row in the policies, or sets it aside."""
    _years_for_dates(claims, policies.frame)
    theirs = raw_policies[keys.among(raw_policies["policy_id"], claims.frame["policy_id"])]
    sound = policies.frame.filter([*KEYS, "on_risk_from", "on_risk_until", "exposure"])
    sound = sound.loc[theirs.index.intersection(sound.index)]
    row = _rows(claims.frame, sound)
    claims.frame = claims.frame.assign(policy_row=row)
    if (lost := row < 0).any():
        aside = theirs.drop(sound.index)
        if "start_date" in aside:
            aside["on_risk_from"], aside["on_risk_until"] = aside["start_date"], term_end(aside, table)
        known = keys.among(claims.frame["policy_id"], theirs["policy_id"])
        with_its_policy = _rows(claims.frame, aside, strict=False) >= 0
        faults = {
            "orphan: no such policy": ~known,
            "its policy was set aside": with_its_policy,
            "orphan: the policy had no such term or cover in force": known & ~with_its_policy,
        }
        claims.quarantine_each({reason: lost & mask for reason, mask in faults.items()})
    if (claimed := claims.frame["policy_row"].isin(sound.index[sound["exposure"] <= 0])).any():
        policies.quarantine(
            policies.frame.index.isin(claims.frame["policy_row"][claimed]), "claims without exposure"
        )
        claims.quarantine(claimed, "claims without exposure")
    for ours, its in (("underwriting_date", "start_date"), ("segment", "segment")):
        if ours not in claims.frame and its in policies.frame:
            claims.frame = claims.frame.assign(
                **{ours: policies.frame[its].loc[claims.frame["policy_row"]].array}
            )


def _years_for_dates(claims: Ledger, policies: pd.DataFrame) -> None:
    if "period" not in claims.frame or "period" not in policies:
        return
    period = claims.frame["period"]
    readings = {
        text: dates.readings(re.sub(dates.TIME_OF_DAY, "", text)) for text in period.dropna().unique()
    }
    years = {text: str(day.year) for text, both in readings.items() if (day := both[0] or both[1])}
    if years and pd.Series(policies["period"].dropna().unique()).str.fullmatch(r"\d{4}").all():
        claims.frame = claims.frame.assign(period=period.map(years).fillna(period))
        claims.inform("their period is a date, so each goes to its policy's row for that date's year.")


def _rows(claims: pd.DataFrame, policies: pd.DataFrame, strict: bool = True) -> NDArray:
    key = [role for role in KEYS if role in claims and role in policies]
    ours, theirs = keys.shared_codes([claims[role] for role in key], [policies[role] for role in key])
    pairs = pd.DataFrame({"code": ours, "claim": np.arange(len(ours))}).merge(
        pd.DataFrame({"code": theirs, "policy": np.arange(len(theirs))})[theirs >= 0]
    )
    if "loss_date" in claims and "on_risk_from" in policies:
        loss = days(claims["loss_date"])[pairs["claim"]]
        first, stop = (days(policies[name])[pairs["policy"]] for name in ("on_risk_from", "on_risk_until"))
        pairs = pairs.assign(first=first)[(first <= loss) & (loss < stop)].sort_values("first", kind="stable")
    elif strict and (again := pairs["claim"].duplicated()).any():
        claim = claims.iloc[pairs["claim"][again].iloc[0]]
        raise DataError(
            f"claims, row {claim['row']}: policy '{claim['policy_id']}' has several rows, and "
            "nothing says which "
            "one the claim belongs to. Name period in both tables, or loss_date with start_date and end_date."
        )
    pairs = pairs.drop_duplicates("claim", keep="last")
    rows = np.full(len(claims), -1)
    rows[pairs["claim"]] = policies.index[pairs["policy"]]
    return rows


def totals_by_policy(claims: pd.DataFrame, policies: pd.Index) -> dict[str, NDArray[np.float64]]:
    """Claim counts and costs on each policy row."""
    position = policies.get_indexer(claims["policy_row"])

    def total(weights: pd.Series | None) -> NDArray[np.float64]:
        return np.bincount(position, weights, len(policies)).astype(float, copy=False)

    totals = {"claim_count": total(claims.get("counted"))}
    if "amount" in claims:
        totals["claims_with_amount"] = total(claims["amount"] > 0)
    return totals | {
        name: total(claims[name].fillna(0)) for name in ("amount", "capped_amount") if name in claims
    }


def add_claim_totals(policies: Ledger, claims: pd.DataFrame, wound_back: bool) -> None:
    """Brings the claims' totals onto the policies.

    A count of their own stays, unless it includes the future.
    """
    frame = policies.frame
    totals = totals_by_policy(claims, frame.index)
    listed = totals["claim_count"]
    if "claim_count" in frame and not wound_back:
        del totals["claim_count"]
        if "counted" in claims:
            nil = totals_by_policy(claims[["policy_row"]], frame.index)["claim_count"] - listed
            frame = frame.assign(claim_count=(frame["claim_count"] - nil).clip(lower=0))
        if more := int((listed > frame["claim_count"]).sum()):
            policies.warn(
                f"{counted(more, 'row')} with more claims in the claims table than in the claim count."
            )
    if "amount" in frame and "amount" in totals:
        gap = totals["amount"] - frame["amount"].fillna(0)
        if differ := int((gap.abs() > 0.005).sum()):
            policies.warn(
                f"the amount on {counted(differ, 'row')} is not that of their claims. The claims' is used, "
                f"which changes the total by {gap.sum():+,.2f}."
            )
    columns = {name: pd.Series(values, frame.index, copy=False) for name, values in totals.items()}
    policies.change(frame.assign(**columns), "totals joined from the claims", int((listed > 0).sum()))


def complete_costs(policies: Ledger, cleaning: Cleaning) -> None:
    """Says which claims have an amount, where only a row's total is known, and reports those with none."""
    frame = policies.frame
    if "amount" not in frame or "claim_count" not in frame:
        return
    count = frame["claim_count"]
    if "claims_with_amount" not in frame:
        treat_negative(policies, cleaning)
        amount = policies.frame["amount"].fillna(0)
        if cleaning.nil_claims == "exclude":
            nil, count = int(((amount == 0) & (count > 0)).sum()), count.where(amount != 0, 0)
            policies.change(frame := policies.frame.assign(claim_count=count), "nil claims not counted", nil)
        policies.frame = frame = frame.assign(amount=amount, claims_with_amount=count.where(amount > 0, 0))
        if (stray := amount[(amount < 0) | ((amount != 0) & (count == 0))]).size:
            policies.warn(
                f"{counted(len(stray), 'row')} with a negative amount or an amount but no claim, of "
                f"{stray.sum():,.2f} in all. They count in actual cost, but not in severity models."
            )
        if cap := cleaning.large_loss_cap:
            add_capped_amount(policies, cap * count.clip(lower=1), cap)
            policies.inform("only each row's total is known, so the cap applies to its average claim.")
    costed = frame["claims_with_amount"]
    if none := int(((count > 0) & (costed == 0)).sum()):
        policies.warn(
            f"{counted(none, 'policy counts', 'policies count')} claims that have no amount. In all, "
            f"{(count - costed).clip(lower=0).sum():,.0f} of {count.sum():,.0f} reported claims have none; "
            "a frequency model leaves them out unless it has counts: reported."
        )
    if cleaning.max_claim_count and (over := int((costed > cleaning.max_claim_count).sum())):
        policies.inform(
            f"{counted(over, 'row')} with more than {cleaning.max_claim_count} claims that have an amount: "
            "models of claims with an amount keep them all, so that frequency and severity agree."
        )
