"""From raw policies, claims and transactions to clean tables that reconcile."""

import os
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path

import pandas as pd

from claimflow.data import attach, store
from claimflow.data import claims as claim_steps
from claimflow.data import policies as policy_steps
from claimflow.data import transactions as transaction_steps
from claimflow.data.closures import closures
from claimflow.data.expectations import report_unexpected
from claimflow.data.ledger import Ledger
from claimflow.data.read import Files, read_table
from claimflow.errors import DataError, attempt_all
from claimflow.notes import Note, counted
from claimflow.study.tables import RECORDS, Cleaning, Data


class TooMuchQuarantined(DataError):
    def __init__(self, message: str, rows: pd.DataFrame) -> None:
        super().__init__(message)
        self.evidence = rows


@dataclass(frozen=True)
class Cleaned:
    tables: dict[str, pd.DataFrame]
    reconciliation: pd.DataFrame
    quarantine: pd.DataFrame
    sources: pd.DataFrame
    notes: list[Note]
    later: dict[str, pd.DataFrame] = field(default_factory=dict)
    """Sound rows after the valuation date. They serve only as the actual outcome."""

    def save(self, folder: Path, part: str) -> None:
        for name, frame in self.tables.items():
            store.write_parquet(frame, folder / f"{name}.parquet")
        for name, frame in self.later.items():
            store.write_parquet(frame, folder / f"later_{name}.parquet")
        parts = folder / "parts" / part
        parts.mkdir(parents=True)
        store.write_csv(self.reconciliation, parts / "reconciliation.csv")
        store.write_csv(self.quarantine, parts / "quarantine.csv")
        store.write_csv(self.sources, parts / "sources.csv")
        store.write_notes(self.notes, parts / "notes.csv")


def clean_records(data: Data, files: Files, cleaning: Cleaning, valuation: date | None) -> Cleaned:
    ledgers = _sound_rows(data, files, cleaning, valuation)
    policies, claims, transactions = (ledgers.get(name) for name in RECORDS)
    if transactions and data.transactions:
        transaction_steps.as_movements(transactions, data.transactions, cleaning)
    elif claims:
        claim_steps.treat_extras(claims, "amount", cleaning)
    events = None
    if claims and "close_date" in claims.frame:
        events = closures(claims.frame, transactions.frame if transactions else None, cleaning)
    later = _wind_back(ledgers, data, valuation) if valuation else {}
    if policies and claims and not valuation:
        policy_steps.report_unexpired(policies, claims.frame)
    if claims and events is not None:
        if valuation:
            hidden = (events["date"] > pd.Timestamp(valuation)) | ~events["claim_key"].isin(
                claims.frame.index
            )
            events, later["closures"] = events[~hidden], events[hidden]
        claim_steps.set_state(claims, events)
    if claims:
        if transactions:
            transaction_steps.cost_from_transactions(claims, transactions)
        claim_steps.settle_costs(claims, cleaning)
    if policies and data.policies:
        if data.policies.split_by:
            policy_steps.split_by_period(policies, claims, data.policies)
        if claims:
            dated = bool({"loss_date", "report_date"} & set(claims.frame))
            attach.add_claim_totals(policies, claims.frame, wound_back=bool(valuation) and dated)
            position = policies.frame.index.get_indexer(claims.frame["policy_row"])
            claims.frame = claims.frame.assign(policy_row=position)
        attach.complete_costs(policies, cleaning)
        policy_steps.cap_policies(policies, cleaning)
    cleaned = collect(list(ledgers.values()), later)
    return cleaned if events is None else replace(cleaned, tables=cleaned.tables | {"closures": events})


def _sound_rows(data: Data, files: Files, cleaning: Cleaning, valuation: date | None) -> dict[str, Ledger]:
    """Reads each table, and sets its faulty rows aside."""
    tables = {name: table for name, table in data.tables().items() if name in RECORDS}

    def opened(name: str) -> Ledger:
        ledger = Ledger(read_table(name, tables[name], files), "paid" if name == "transactions" else "amount")
        report_unexpected(ledger, tables[name])
        return ledger

    ledgers = dict(zip(tables, attempt_all(opened, tables), strict=True))
    policies, claims, transactions = (ledgers.get(name) for name in RECORDS)
    raw_policies = policies.frame.filter([*attach.KEYS, "start_date", "end_date"]) if policies else None
    if policies and data.policies:
        policy_steps.check_policies(policies, data.policies, valuation)
    if claims:
        raw_ids = claims.frame.get("claim_id")
        claim_steps.check_claims(claims)
        if policies and data.policies:
            attach.attach(claims, policies, data.policies, raw_policies)
        if transactions:
            transaction_steps.check_transactions(transactions, claims, raw_ids)
    refuse_if_too_faulty(list(ledgers.values()), files, cleaning)
    for ledger in ledgers.values():
        ledger.end_quarantine()
    return ledgers


def _wind_back(ledgers: dict[str, Ledger], data: Data, valuation: date) -> dict[str, pd.DataFrame]:
    policies, claims = ledgers.get("policies"), ledgers.get("claims")
    if policies and data.policies:
        policy_steps.earn_to(policies, data.policies, valuation)
        costed = "transactions" in ledgers or (claims and "amount" in claims.frame)
        if (data.policies.columns.amount and not costed) or (
            data.policies.columns.claim_count and not claims
        ):
            policies.warn("their own claim counts or amounts have no date, so they cannot be wound back.")
    later: dict[str, pd.DataFrame] = {}
    if claims:
        unborn = ~claims.frame["policy_row"].isin(policies.frame.index) if policies else False
        later = claim_steps.hide_later(claims, ledgers.get("transactions"), valuation, unborn)
    for ledger in ledgers.values():
        if ledger.frame.empty:
            raise DataError(f"{ledger.name}: every row is after the valuation_date, {valuation}. Correct it.")
    return {name: frame.drop(columns="policy_row", errors="ignore") for name, frame in later.items()}


def refuse_if_too_faulty(ledgers: list[Ledger], files: Files, cleaning: Cleaning) -> None:
    faults = []
    for ledger in ledgers:
        share = ledger.quarantined / ledger.raw_rows
        if share <= cleaning.max_quarantine_share and share < 1:
            continue
        rows = ledger.set_aside()
        reasons = rows.groupby("reason")["row"].agg(["size", "first"]).sort_values("size", ascending=False)
        lines = [
            f"  {reason}: {counted(n, 'row')}, the first on row {row}"
            for reason, n, row in reasons.itertuples()
        ]
        remedy = "Mend the file or the study's columns, or raise that share if the loss is acceptable."
        if reasons.index[0].startswith("duplicate key"):
            remedy += (
                " If several rows per key are right, name the column that tells them apart (period, cover "
                "or segment)."
            )
        faults += [
            f"{os.path.relpath(files[ledger.name][0])}: {ledger.quarantined:,} of {ledger.raw_rows:,} rows "
            f"({share:.1%}) "
            f"would be set aside, and cleaning.max_quarantine_share is {cleaning.max_quarantine_share:g}.",
            *lines,
            f"  {remedy}",
        ]
    if faults:
        rows = pd.concat([ledger.set_aside() for ledger in ledgers], ignore_index=True)
        raise TooMuchQuarantined("\n".join(faults), rows)


def collect(ledgers: list[Ledger], later: dict[str, pd.DataFrame]) -> Cleaned:
    return Cleaned(
        tables={ledger.name: ledger.frame.reset_index(drop=True) for ledger in ledgers},
        reconciliation=pd.concat([ledger.reconciliation() for ledger in ledgers], ignore_index=True),
        quarantine=pd.concat([ledger.set_aside() for ledger in ledgers], ignore_index=True),
        sources=pd.DataFrame([source for ledger in ledgers for source in ledger.sources]),
        notes=[note for ledger in ledgers for note in ledger.notes],
        later=later,
    )
