"""Cleaning the policies: keys, dates, exposure earned to the valuation date, and the stated caps."""

from datetime import date

import numpy as np
import pandas as pd

from claimflow.data import earning, keys
from claimflow.data import periods as calendar
from claimflow.data.ledger import Ledger
from claimflow.data.periods import DAY, days, years_between
from claimflow.errors import DataError
from claimflow.notes import counted
from claimflow.study.tables import Cleaning, Periods, PolicyTable

# A later end date is a stand-in for "until further notice", such as 9999-12-31.
LONGEST_TERM_YEARS = 50


def check_policies(policies: Ledger, table: PolicyTable, valuation: date | None) -> None:
    """Sets faulty rows aside, and leaves every other with an exposure."""
    term = [role for role in ("policy_id", "cover", "start_date") if role in policies.frame]
    changes = policies.frame[[*term, "change_date"]] if table.columns.change_date else None
    policies.quarantine_bad_dates(required=["start_date", "end_date"])
    for later in ("end_date", "change_date"):
        policies.quarantine_out_of_order("start_date", later)
    policies.quarantine_out_of_order("change_date", "end_date")
    if table.columns.policy_id:
        key = [role for role in ("policy_id", "period", "start_date", "cover") if role in policies.frame]
        if table.columns.change_date:
            changed = policies.frame["change_date"]
            policies.frame = policies.frame.assign(on_risk_from=changed.fillna(pd.Timestamp("1900-01-01")))
            key.append("on_risk_from")
        policies.quarantine_duplicates(key)
    if table.columns.exposure:
        policies.quarantine(policies.frame["exposure"].isna(), "no exposure")
        policies.quarantine(policies.frame["exposure"] < 0, "negative exposure")
    if changes is not None:
        # Without one of its changes, a term's earlier row would take over that row's time and claims.
        kept = changes.index.isin(policies.frame.index)
        lost = changes[
            ~kept
            & ~pd.Series(kept, changes.index)
            .groupby([changes[name] for name in changes], dropna=False)
            .transform("any")
        ]
        if len(lost):
            broken = (
                keys.positions([policies.frame[name] for name in term], [lost[name] for name in term]) >= 0
            )
            policies.quarantine(broken, "another row of its term was set aside")
    if "premium" in policies.frame and (blank := int(policies.frame["premium"].isna().sum())):
        policies.warn(f"the premium is blank on {counted(blank, 'row')}, so totals of premium are too low.")
    if table.columns.start_date:
        _date(policies, table, valuation)
    elif table.row_exposure:
        frame = policies.frame.assign(exposure=table.row_exposure)
        policies.change(frame, f"exposure of {table.row_exposure:g} stated for every row", len(frame))
    if table.columns.claim_count:
        policies.quarantine(policies.frame["claim_count"] < 0, "negative claim count")
        if blank := int(policies.frame["claim_count"].isna().sum()):
            policies.warn(f"a blank claim count on {counted(blank, 'row')} is taken as no claim.")
            policies.frame = policies.frame.fillna({"claim_count": 0})
    if (idle := policies.frame["exposure"] <= 0).any():
        policies.inform(f"{counted(idle.sum(), 'row')} with no exposure, and so in no model.")
        claimed = policies.frame.filter(["claim_count", "amount"]).fillna(0).ne(0).any(axis=1)
        policies.quarantine(claimed & idle, "claims without exposure")


def _date(policies: Ledger, table: PolicyTable, valuation: date | None) -> None:
    frame = policies.frame.assign(**earning.on_risk(policies.frame, table))
    years = earning.years_on_risk(frame)
    if valuation is None and (years > LONGEST_TERM_YEARS).any():
        raise DataError(
            f"policies, column '{table.columns.end_date}', row {frame['row'].iloc[years.argmax()]}: the "
            "term is over "
            f"{LONGEST_TERM_YEARS} years long. If it runs until further notice, give the study a "
            "valuation_date."
        )
    if "premium" in frame and table.premium_for in ("term", "year"):
        term = years_between(days(frame["start_date"]), earning.term_end(frame, table))
        if table.premium_for == "term" and (term > LONGEST_TERM_YEARS).any():
            raise DataError(
                f"policies, column '{table.columns.end_date}', row {frame['row'].iloc[term.argmax()]}: the "
                "term has no "
                "real end, so its premium cannot be for the term. Set premium_for to year or earned."
            )
        paid_for = term if table.premium_for == "term" else np.ones(len(frame))
        frame["premium"] *= np.divide(years, paid_for, out=np.zeros(len(frame)), where=paid_for > 0)
    if not table.columns.period:
        frame["period"] = frame["start_date"].dt.year.astype("str")
    if table.columns.exposure:
        policies.frame = frame
    else:
        policies.change(frame.assign(exposure=years), "exposure counted from the dates", len(frame))
    _report_overlaps(policies, table)


def _report_overlaps(policies: Ledger, table: PolicyTable) -> None:
    if "policy_id" not in policies.frame:
        return
    frame = policies.frame.filter(["row", "policy_id", "cover", "on_risk_from", "on_risk_until"])
    frame = frame[frame["on_risk_from"] < frame["on_risk_until"]]
    code = keys.codes([frame[role] for role in ("policy_id", "cover") if role in frame])
    order = np.lexsort((days(frame["on_risk_from"]), code))
    code, frame = code[order], frame.take(order)
    covered_until = frame["on_risk_until"].groupby(code).cummax().groupby(code).shift()
    shared = (np.minimum(covered_until, frame["on_risk_until"]) - frame["on_risk_from"]).dt.days[code >= 0]
    if len(shared := shared[shared > 0]):
        by_a_day = table.end_date_covered and (shared == 1).mean() > 0.5
        hint = " If a term ends on the day that the next starts, set end_date_covered: false."
        policies.warn(
            f"{counted(len(shared), 'term')} started before the policy's previous term ended (the "
            "first is on "
            f"row {frame['row'][shared.index].min()}). The {counted(shared.sum(), 'shared day')} "
            "count twice, and "
            f"a claim in them goes to the later term.{hint if by_a_day else ''}"
        )


def report_unexpired(policies: Ledger, claims: pd.DataFrame) -> None:
    """With no valuation date every term counts in full, though the claims may stop long before it ends."""
    if "loss_date" not in claims or "on_risk_until" not in policies.frame:
        return
    last = claims["loss_date"].max()
    after = (policies.frame["on_risk_until"] - policies.frame["on_risk_from"].clip(lower=last)).dt.days.clip(
        lower=0
    )
    share = after.sum() / max(
        (policies.frame["on_risk_until"] - policies.frame["on_risk_from"]).dt.days.sum(), 1
    )
    if share > 0.01 and share * len(claims) > 5:
        policies.warn(
            f"{share:.0%} of their time on risk is after the last loss, {last:%Y-%m-%d}. State a "
            "valuation_date, or frequency is too low."
        )


def earn_to(policies: Ledger, table: PolicyTable, valuation: date) -> None:
    """Hides the exposure and premium that lie after the valuation date."""
    cut, later = np.datetime64(valuation, "D") + DAY, "starts after the valuation date"
    if table.columns.start_date:
        policies.remove(days(policies.frame["on_risk_from"]) >= cut, later)
        frame = policies.frame
        earned = earning.within(frame, days(frame["on_risk_from"]), cut)
        if table.columns.exposure and _is_earned_already(policies, earned, table):
            earned["exposure"] = frame["exposure"]
        if table.premium_for == "earned" and "premium" in frame:
            earned["premium"] = frame["premium"]
        if "premium" in frame:
            earned["unearned_premium"] = _unearned(earned, table).where(frame["on_risk_until"] > cut, 0)
        if "cancel_date" in frame:
            earned["cancel_date"] = frame["cancel_date"].mask(frame["cancel_date"] >= cut)
        policies.change(
            earned, "not yet earned at the valuation date", int((frame["on_risk_until"] > cut).sum())
        )
    elif "period" in policies.frame and policies.frame["period"].str.fullmatch(r"(19|2\d)\d\d").all():
        policies.remove(policies.frame["period"].astype(int) > valuation.year, later)
        if (valuation.month, valuation.day) != (12, 31) and (
            policies.frame["period"] == str(valuation.year)
        ).any():
            policies.warn(f"they have no dates, so all of {valuation.year}'s exposure counts as earned.")
    else:
        policies.warn("they have no dates or years, so exposure cannot be wound back to the valuation date.")


def _is_earned_already(policies: Ledger, earned: pd.DataFrame, table: PolicyTable) -> bool:
    """Whether the stated exposure of the terms still running fits their time so far, or their
    whole length.
    """
    running = earned["on_risk_until"] < policies.frame["on_risk_until"]
    if table.exposure_earned is not None or not running.any():
        return bool(table.exposure_earned)
    stated = policies.frame["exposure"][running].sum()
    so_far, whole = (
        abs(stated / earning.years_on_risk(each[running]).sum() - 1) for each in (earned, policies.frame)
    )
    if min(so_far, whole) > 0.05:
        raise DataError(
            f"policies, column '{table.columns.exposure}': on terms still running, it fits neither "
            "their length nor "
            "their time to the valuation date. Say whether it is earned already with exposure_earned."
        )
    policies.inform(
        f"exposure is {'already earned to the valuation date' if so_far < whole else 'for whole terms'}, "
        "by its dates."
    )
    return bool(so_far < whole)


def _unearned(earned: pd.DataFrame, table: PolicyTable) -> pd.Series:
    """At the rate so far, to the term's end as it stood: a later change or cancellation is not yet known."""
    start, so_far = days(earned["start_date"]), earning.years_on_risk(earned)
    reached, whole = (
        years_between(start, day) for day in (days(earned["on_risk_until"]), earning.term_end(earned, table))
    )
    left = np.where(whole > LONGEST_TERM_YEARS, np.ceil(reached), whole) - reached
    return earned["premium"] * np.divide(left, so_far, out=np.zeros(len(earned)), where=so_far > 0)


def split_by_period(policies: Ledger, claims: Ledger | None, table: PolicyTable) -> None:
    """Cuts each row at the period ends, and moves each claim to the piece that holds its loss date."""
    periods = Periods(origin=table.split_by or "year")
    pieces, month = earning.in_pieces(policies.frame, periods)
    if claims:
        if "loss_date" not in claims.frame:
            raise DataError("data.policies.split_by: name the claims' loss_date, which chooses their period.")
        lost = calendar.period_start(calendar.month_of(days(claims.frame["loss_date"])), periods)
        wanted = [claims.frame["policy_row"], pd.Series(lost)]
        claims.frame = claims.frame.assign(
            policy_row=keys.positions(wanted, [pieces.index.to_series(), pd.Series(month)])
        )
    cut = int(pieces.index[pieces.index.duplicated()].nunique())
    pieces = pieces.assign(period=calendar.labels(month, periods)).reset_index(drop=True)
    policies.change(pieces, f"rows cut at each {periods.origin} end", cut)


def cap_policies(policies: Ledger, cleaning: Cleaning) -> None:
    for column, cap in (("exposure", cleaning.max_exposure), ("claim_count", cleaning.max_claim_count)):
        frame = policies.frame
        if cap is None or column not in frame or not (over := int((frame[column] > cap).sum())):
            continue
        words = f"{column.replace('_', ' ')} capped at {cap:g}"
        policies.change(frame.assign(**{column: frame[column].clip(upper=cap)}), words, over)
        policies.inform(f"{words} on {counted(over, 'row')}.")
    if cleaning.max_exposure is None and (
        long := int(((exposure := policies.frame["exposure"]) > 1.01).sum())
    ):
        policies.inform(
            f"{counted(long, 'row')} with more than a year of exposure, up to {exposure.max():,.1f}. "
            "Exposure must be in years; if these are errors, set cleaning.max_exposure."
        )
