"""Joining each claim to its policy row, and totalling the claims on each row."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from claimflow.data import keys
from claimflow.data.claims import add_capped_amount
from claimflow.data.ledger import Ledger
from claimflow.data.periods import days
from claimflow.data.policies import first_day_after
from claimflow.errors import DataError
from claimflow.notes import counted
from claimflow.study.tables import Cleaning, PolicyTable


def attach(claims: Ledger, policies: Ledger, table: PolicyTable, raw_policies: pd.DataFrame) -> None:
    """Gives each claim a `policy_row`, the index of its row in the policies, or sets it aside."""
    row = _rows(claims.frame, policies.frame, table)
    claims.frame = claims.frame.assign(policy_row=row)
    if (row < 0).any():
        lost = claims.frame[row < 0]
        theirs = raw_policies[raw_policies["policy_id"].isin(lost["policy_id"])]
        reasons = np.select(
            [
                ~lost["policy_id"].isin(theirs["policy_id"].dropna()),
                _rows(lost, theirs, table, strict=False) >= 0,
            ],
            ["orphan: no such policy", "its policy was set aside"],
            "orphan: the policy had no such term or cover in force",
        )
        for reason in np.unique(reasons):
            claims.quarantine(claims.frame.index.isin(lost.index[reasons == reason]), str(reason))
    idle = policies.frame.index[policies.frame["exposure"] <= 0]
    claimed = claims.frame["policy_row"].isin(idle)
    policies.quarantine(
        policies.frame.index.isin(claims.frame["policy_row"][claimed]), "claims without exposure"
    )
    claims.quarantine(claimed, "claims without exposure")


def _rows(claims: pd.DataFrame, policies: pd.DataFrame, table: PolicyTable, strict: bool = True) -> NDArray:
    key = [role for role in ("policy_id", "cover", "period") if role in claims and role in policies]
    ours, theirs = keys.shared_codes([claims[role] for role in key], [policies[role] for role in key])
    candidates = np.flatnonzero((theirs >= 0) & np.isin(theirs, ours))
    pairs = pd.DataFrame({"code": ours, "claim": np.arange(len(ours))}).merge(
        pd.DataFrame({"code": theirs[candidates], "policy": candidates})
    )
    if "loss_date" in claims and "start_date" in policies:
        loss, terms = days(claims["loss_date"])[pairs["claim"]], policies.take(pairs["policy"])
        pairs["start"] = start = days(terms["start_date"])
        pairs = pairs[(start <= loss) & (loss < first_day_after(terms, table))].sort_values(
            "start", kind="stable"
        )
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
        return np.bincount(position, weights, len(policies)).astype(float)

    totals = {"claim_count": total(None)}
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
    policies.change(frame.assign(**totals), "totals joined from the claims", int((listed > 0).sum()))


def complete_costs(policies: Ledger, cleaning: Cleaning) -> None:
    """Says which claims have an amount, where only the row's total is known, and reports those
    that have none.
    """
    frame = policies.frame
    if "amount" not in frame or "claim_count" not in frame:
        return
    count = frame["claim_count"]
    if "claims_with_amount" not in frame:
        amount = frame["amount"].fillna(0)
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
