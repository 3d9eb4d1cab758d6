"""Cleaning the policies: keys, dates, exposure earned to the valuation date, and the stated caps."""

from datetime import date

import numpy as np
import pandas as pd

from claimflow.data import keys
from claimflow.data.ledger import Ledger
from claimflow.data.periods import DAY, Days, days, years_between
from claimflow.notes import counted
from claimflow.study.tables import Cleaning, PolicyTable


def check_policies(policies: Ledger, table: PolicyTable) -> None:
    """Sets faulty rows aside, and leaves every other with an exposure."""
    policies.quarantine_bad_dates(required=["start_date", "end_date"])
    policies.quarantine_out_of_order("start_date", "end_date")
    if table.columns.policy_id:
        policies.quarantine_duplicates(
            [role for role in ("policy_id", "period", "start_date", "cover") if role in policies.frame]
        )
    if table.columns.exposure:
        policies.quarantine(policies.frame["exposure"].isna(), "no exposure")
        policies.quarantine(policies.frame["exposure"] < 0, "negative exposure")
    else:
        frame = policies.frame
        exposure = years_between(days(frame["start_date"]), first_day_after(frame, table))
        policies.change(frame.assign(exposure=exposure), "exposure counted from the dates", len(frame))
    if table.columns.claim_count:
        policies.quarantine(policies.frame["claim_count"] < 0, "negative claim count")
        if blank := int(policies.frame["claim_count"].isna().sum()):
            policies.warn(f"a blank claim count on {counted(blank, 'row')} is taken as no claim.")
            policies.frame = policies.frame.fillna({"claim_count": 0})
    at_risk = policies.frame["exposure"] > 0
    claimed = policies.frame.filter(["claim_count", "amount"]).fillna(0).ne(0).any(axis=1)
    policies.quarantine(claimed & ~at_risk, "claims without exposure")
    if table.columns.start_date:
        _report_overlaps(policies, table)
        if not table.columns.period:
            year = policies.frame["start_date"].dt.year.astype("str")
            policies.frame = policies.frame.assign(period=year)


def first_day_after(frame: pd.DataFrame, table: PolicyTable) -> Days:
    return days(frame["end_date"]) + DAY * int(table.end_date_covered)


def _report_overlaps(policies: Ledger, table: PolicyTable) -> None:
    frame = policies.frame
    if "policy_id" not in frame:
        return
    code = keys.codes([frame[role] for role in ("policy_id", "cover") if role in frame])
    start, stop = days(frame["start_date"]), first_day_after(frame, table)
    order = np.lexsort((start, code))
    code, start, stop = code[order], start[order], stop[order]
    shared = np.where((code[1:] == code[:-1]) & (code[1:] >= 0), (stop[:-1] - start[1:]) / DAY, 0)
    if overlaps := int((shared > 0).sum()):
        row = frame["row"].to_numpy()[order][1:][shared > 0].min()
        by_a_day = table.end_date_covered and (shared == 1).sum() > overlaps / 2
        hint = " If a term ends on the day that the next starts, set end_date_covered: false." * bool(
            by_a_day
        )
        policies.warn(
            f"{counted(overlaps, 'term')} started before the policy's previous term ended (the first is on "
            f"row {row}). The shared days count twice, and a claim in them goes to the later term.{hint}"
        )


def earn_to(policies: Ledger, table: PolicyTable, valuation: date) -> None:
    """Hides the exposure and premium that lie after the valuation date."""
    cut = np.datetime64(valuation, "D") + DAY
    if table.columns.start_date:
        policies.remove(days(policies.frame["start_date"]) >= cut, "starts after the valuation date")
        frame = policies.frame
        start, stop = days(frame["start_date"]), first_day_after(frame, table)
        running = stop > cut
        share = np.ones(len(frame))
        share[running] = years_between(start[running], np.full(running.sum(), cut))
        share[running] /= years_between(start[running], stop[running])
        earned = {name: frame[name] * share for name in ("exposure", "premium") if name in frame}
        policies.change(frame.assign(**earned), "not yet earned at the valuation date", int(running.sum()))
    elif "period" in policies.frame and policies.frame["period"].str.fullmatch(r"(19|2\d)\d\d").all():
        policies.remove(
            policies.frame["period"].astype(int) > valuation.year, "starts after the valuation date"
        )
    else:
        policies.warn("they have no dates or years, so exposure cannot be wound back to the valuation date.")


def cap_policies(policies: Ledger, cleaning: Cleaning) -> None:
    for column, cap in (("exposure", cleaning.max_exposure), ("claim_count", cleaning.max_claim_count)):
        frame = policies.frame
        if cap is None or column not in frame or not (over := int((frame[column] > cap).sum())):
            continue
        words = f"{column.replace('_', ' ')} capped at {cap:g}"
        policies.change(frame.assign(**{column: frame[column].clip(upper=cap)}), words, over)
        policies.inform(f"{words} on {counted(over, 'row')}.")
