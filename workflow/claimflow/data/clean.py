"""From raw policies, claims and transactions to clean tables that reconcile."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq

from claimflow.data import attach, names, store
from claimflow.data import claims as claim_steps
from claimflow.data import policies as policy_steps
from claimflow.data.ledger import Ledger
from claimflow.data.read import Files, RawTable, read_table
from claimflow.errors import DataError
from claimflow.notes import Note, counted
from claimflow.study.tables import ClaimColumns, Cleaning, Data, TransactionColumns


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
            frame.to_parquet(folder / f"{name}.parquet", index=False)
        for name, frame in self.later.items():
            frame.to_parquet(folder / f"later_{name}.parquet", index=False)
        parts = folder / "parts" / part
        parts.mkdir(parents=True)
        store.write_csv(self.reconciliation, parts / "reconciliation.csv")
        store.write_csv(self.quarantine, parts / "quarantine.csv")
        store.write_csv(self.sources, parts / "sources.csv")
        store.write_notes(self.notes, parts / "notes.csv")


def with_later_rows(folder: Path, table: str) -> pd.DataFrame:
    """A saved clean table's roles, with its rows from after the valuation date."""
    paths = [
        path for path in (folder / f"{table}.parquet", folder / f"later_{table}.parquet") if path.exists()
    ]
    ours = {*ClaimColumns.model_fields, *TransactionColumns.model_fields, *names.DERIVED}
    parts = [
        pd.read_parquet(path, columns=[name for name in pq.read_schema(path).names if name in ours])
        for path in paths
    ]
    return pd.concat(parts, ignore_index=True)


def clean_records(data: Data, files: Files, cleaning: Cleaning, valuation: date | None) -> Cleaned:
    raw = {
        name: read_table(name, table, files) for name, table in data.tables().items() if name != "triangles"
    }
    ledgers = {
        name: Ledger(table, "paid" if name == "transactions" else "amount") for name, table in raw.items()
    }
    policies, claims, transactions = (ledgers.get(name) for name in ("policies", "claims", "transactions"))

    if policies and data.policies:
        policy_steps.check_policies(policies, data.policies)
    if claims:
        claim_steps.check_claims(claims)
        if policies and data.policies:
            attach.attach(claims, policies, data.policies, raw["policies"].frame)
        if transactions and data.transactions:
            claim_steps.check_transactions(
                transactions, data.transactions, claims, raw["claims"].frame["claim_id"]
            )
    refuse_if_too_faulty(list(ledgers.values()), files, cleaning)

    later = _wind_back(ledgers, data, valuation) if valuation else {}
    if claims:
        if transactions:
            claim_steps.cost_from_transactions(claims, transactions)
        claim_steps.cap_claims(claims, cleaning.large_loss_cap)
    if policies:
        if claims:
            dated = bool({"loss_date", "report_date"} & set(claims.frame))
            attach.add_claim_totals(policies, claims.frame, wound_back=bool(valuation) and dated)
            position = policies.frame.index.get_indexer(claims.frame["policy_row"])
            claims.frame = claims.frame.assign(policy_row=position)
        attach.complete_costs(policies, cleaning)
        policy_steps.cap_policies(policies, cleaning)
    return collect(list(raw.values()), list(ledgers.values()), later)


def _wind_back(ledgers: dict[str, Ledger], data: Data, valuation: date) -> dict[str, pd.DataFrame]:
    policies, claims = ledgers.get("policies"), ledgers.get("claims")
    if policies and data.policies:
        policy_steps.earn_to(policies, data.policies, valuation)
        if not claims and (data.policies.columns.amount or data.policies.columns.claim_count):
            policies.warn("their claim counts and amounts have no date, so they cannot be wound back.")
    later: dict[str, pd.DataFrame] = {}
    if claims:
        unborn = ~claims.frame["policy_row"].isin(policies.frame.index) if policies else False
        later = claim_steps.hide_later(claims, ledgers.get("transactions"), valuation, unborn)
    for ledger in ledgers.values():
        if ledger.frame.empty:
            raise DataError(f"{ledger.name}: every row is after the valuation_date, {valuation}. Correct it.")
    return {name: frame.drop(columns="policy_row", errors="ignore") for name, frame in later.items()}


def refuse_if_too_faulty(ledgers: list[Ledger], files: Files, cleaning: Cleaning) -> None:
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
        raise TooMuchQuarantined(
            f"{files[ledger.name][0]}: {ledger.quarantined:,} of {ledger.raw_rows:,} rows "
            f"({share:.1%}) would be "
            f"set aside, and cleaning.max_quarantine_share is {cleaning.max_quarantine_share:g}.\n"
            + "\n".join([*lines, remedy]),
            pd.concat([each.set_aside() for each in ledgers], ignore_index=True),
        )


def collect(raw: list[RawTable], ledgers: list[Ledger], later: dict[str, pd.DataFrame]) -> Cleaned:
    return Cleaned(
        tables={ledger.name: ledger.frame.reset_index(drop=True) for ledger in ledgers},
        reconciliation=pd.concat([ledger.reconciliation() for ledger in ledgers], ignore_index=True),
        quarantine=pd.concat([ledger.set_aside() for ledger in ledgers], ignore_index=True),
        sources=pd.DataFrame([source for table in raw for source in table.sources]),
        notes=[note for ledger in ledgers for note in ledger.notes],
        later=later,
    )
