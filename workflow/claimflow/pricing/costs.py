"""One view of cost: claims developed to a reserve's ultimate, then brought to one price level.

Within a segment and origin, the claims that carry development are all multiplied by
    1 + (ultimate − cost to date) / their cost to date,
so that the origin adds up to its ultimate. The large-loss cap applies after both adjustments.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from claimflow.data import periods as calendar
from claimflow.data import store
from claimflow.data.attach import totals_by_policy
from claimflow.data.periods import Days, days
from claimflow.errors import DataError, listed
from claimflow.notes import Note
from claimflow.study.pricing import Costs
from claimflow.study.tables import Periods

HEAVY = 3.0
_CLAIMS = ["row", "policy_row", "segment", "open", "loss_date", "report_date", "amount"]
_POLICIES = ["row", "period", "on_risk_from", "on_risk_until", "claim_count", "amount"]


@dataclass(frozen=True)
class Adjusted:
    tables: dict[str, pd.DataFrame]
    """The new amounts, a row for each clean claim and policy."""
    steps: pd.DataFrame
    notes: list[Note]

    def save(self, folder: Path) -> None:
        for name, table in self.tables.items():
            table.to_parquet(folder / f"{name}.parquet", index=False)
        store.write_csv(self.steps, folder / "adjustments.csv")
        store.write_notes(self.notes, folder / "notes.csv")


def adjust_costs(
    clean: Path,
    settings: Costs,
    cap: float | None,
    reserve: Path | None = None,
    periods: Periods | None = None,
) -> Adjusted:
    policies = store.read_parquet(clean / "policies.parquet", _POLICIES)
    claims = (
        store.read_parquet(path, _CLAIMS) if (path := clean / "claims.parquet").exists() else pd.DataFrame()
    )
    by_claim = "amount" in claims
    rows = claims if by_claim else policies
    table = pd.DataFrame({"segment": rows.get("segment", "all"), "as_booked": rows["amount"].fillna(0)})
    notes: list[Note] = []
    if settings.to:
        day = _loss_days(rows, policies.take(claims["policy_row"]) if by_claim else policies, notes)
        table["origin"] = day.astype("datetime64[Y]").astype(str)
    table["developed"] = table["as_booked"]
    if reserve and periods:
        role = "loss_date" if periods.basis == "accident" else "report_date"
        table["origin"] = calendar.labels(
            calendar.period_start(calendar.month_of(days(rows[role])), periods), periods
        )
        table["developed"] = _developed(table, rows.get("open"), settings, reserve, periods, notes)
    table["adjusted"] = table["developed"] * (_price_factor(day, settings) if settings.to else 1)
    amounts = pd.DataFrame({"amount": table["adjusted"]})
    if cap:
        amounts["capped_amount"] = amounts["amount"].clip(
            upper=cap if by_claim else cap * rows["claim_count"].clip(lower=1)
        )
    tables = {"policies": amounts}
    if by_claim:
        totals = totals_by_policy(amounts.assign(policy_row=claims["policy_row"]), policies.index)
        tables = {"claims": amounts, "policies": pd.DataFrame(totals)[list(amounts)]}
    steps = table.groupby(["segment", "origin"])[["as_booked", "developed", "adjusted"]].sum().reset_index()
    return Adjusted(tables, steps, notes)


def _developed(
    table: pd.DataFrame,
    is_open: pd.Series | None,
    settings: Costs,
    reserve: Path,
    periods: Periods,
    notes: list[Note],
) -> pd.Series:
    name, key = settings.develop_with, ["segment", "origin"]
    where = f"costs.develop_with: the reserve '{name}'"
    results = store.read_csv(reserve / "by_origin.csv").set_index(key)
    if (store.read_csv(reserve / "totals.csv")["last_age_months"] % periods.origin_months).any():
        raise DataError(
            f"{where} is valued part of the way through its last origin, so its ultimate includes "
            "exposure that "
            "is not yet earned. Give it periods with a year_end at the valuation date."
        )
    cost = table["as_booked"]
    on_open = cost.where((cost > 0) & is_open, 0) if settings.spread_over == "open" else 0 * cost
    sums = table[key].assign(cost=cost, on_open=on_open, on_all=cost.clip(lower=0)).groupby(key).sum()
    sums = sums.reindex(sums.index.union(results.index), fill_value=0)
    found = results.reindex(sums.index)

    def origins(mask: pd.Series) -> str:
        return listed(f"{segment} {origin}".removeprefix("all ") for segment, origin in sums.index[mask])

    if (unsound := found["ultimate"].isna() | (found["status"] == "failed")).any():
        raise DataError(f"{where} has no sound ultimate for {origins(unsound)}. Mend it, or name another.")
    gap = (found["ultimate"] - sums["cost"]).round(4)
    by_open = (sums["on_open"] > 0) & (sums["on_open"] + gap > 0)
    if (stuck := (gap != 0) & ~by_open & ~((sums["on_all"] > 0) & (sums["on_all"] + gap > 0))).any():
        raise DataError(
            f"{where} cannot be reached in {origins(stuck)}: no claim there has a cost to scale. Use "
            "longer origins."
        )
    factor = 1 + (gap / sums["on_open"].where(by_open, sums["on_all"])).fillna(0)
    if settings.spread_over == "open" and (spread := (gap != 0) & ~by_open).any():
        notes.append(
            Note(
                "info",
                f"In {origins(spread)}, open claims cannot carry the development, so all claims share it.",
            )
        )
    if (heavy := factor > HEAVY).any():
        remedy = " Consider spread_over: all." if settings.spread_over == "open" else ""
        notes.append(
            Note(
                "warning",
                f"In {origins(heavy)}, claims are multiplied by up to {factor.max():,.1f}, which distorts "
                f"their sizes.{remedy}",
            )
        )
    if (warned := found["status"] == "warning").any():
        notes.append(Note("warning", f"The reserve {name} has a warning on {origins(warned)}."))
    row = sums.index.get_indexer(pd.MultiIndex.from_frame(table[key]))
    carries = np.where(by_open.to_numpy()[row], on_open > 0, cost > 0)
    return cost.mask(carries, cost * factor.to_numpy()[row])


def _loss_days(rows: pd.DataFrame, policies: pd.DataFrame, notes: list[Note]) -> Days:
    """The loss date or, failing that, the middle of the policy's time on risk or of its period."""
    if "loss_date" in rows:
        return days(rows["loss_date"])
    notes.append(
        Note("info", "There are no loss dates, so each claim is dated in the middle of its policy's period.")
    )
    if "on_risk_from" in policies:
        first, stop = days(policies["on_risk_from"]), days(policies["on_risk_until"])
        return first + (stop - first) // 2
    codes, texts = pd.factorize(policies.get("period", pd.Series([""])), use_na_sentinel=False)
    start, length = np.array(
        [_calendar_period(str(text), "costs: with no loss dates, the policies' period") for text in texts]
    ).T
    return (
        calendar.first_day(start) + (calendar.first_day(start + length) - calendar.first_day(start)) // 2
    )[codes]


def _calendar_period(text: str, what: str) -> tuple[int, int]:
    span = calendar.parse(text, 12)
    if span is None or not span[1] or span[0] < 12 * 1900:
        raise DataError(f"{what} must be a calendar period such as 2024, 2024Q1 or 2024-01. It is '{text}'.")
    return span


def _price_factor(day: Days, settings: Costs) -> np.ndarray:
    to = np.array([settings.to], "datetime64[D]")
    if not settings.index:
        return (1 + (settings.trend or 0)) ** ((to - day) / calendar.DAY / 365.25)
    spans = {_calendar_period(text, "costs.index: each key"): value for text, value in settings.index.items()}
    if len(lengths := {length for _, length in spans}) > 1:
        raise DataError("costs.index: its keys must be all years, all quarters or all months.")
    month = calendar.month_of(np.append(day, to))
    level = (
        pd.Series({start: value for (start, _), value in spans.items()})
        .reindex(month - month % min(lengths))
        .to_numpy()
    )
    if np.isnan(level).any():
        raise DataError(
            f"costs.index: it has no value for {np.append(day, to)[np.isnan(level)].min()}. Extend it to "
            "every loss, and to `to`."
        )
    return level[-1] / level[:-1]
