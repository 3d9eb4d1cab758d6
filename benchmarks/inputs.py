"""Large inputs for the benchmarks: `inputs.py KIND SIZE SHARED STUDY` writes the files beside STUDY."""

import gzip
import sys
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as pa_csv

TRANSACTIONS = """\
name: transactions
valuation_date: 2024-12-31
data:
  claims:
    path: claims.csv
    columns: {claim_id: Claim, segment: Line, loss_date: Loss, report_date: Reported, close_date: Closed}
  transactions:
    path: transactions.csv
    columns: {claim_id: Claim, date: Date, paid: Paid, case_reserve: Case}
reserves:
  paid: {method: mack, measure: paid}
  incurred: {method: mack, measure: incurred}
"""


def french(times: int, shared: Path, study: Path) -> None:
    """The French files repeated under new policy numbers, in their own formats."""
    for name in ("freMTPL2freq.csv.gz", "freMTPL2sev.csv"):
        opener = gzip.open if name.endswith(".gz") else open
        with opener(shared / "data/freMTPL2" / name, "rt") as source:
            header, *lines = source
        rows = [(int(float(id)), rest) for id, _, rest in (line.partition(",") for line in lines)]
        with (
            gzip.open(study.parent / name, "wt", 6)
            if name.endswith(".gz")
            else (study.parent / name).open("w") as file
        ):
            file.write(header)
            for copy in range(times):
                file.write("".join(f"{id + copy * 10_000_000},{rest}" for id, rest in rows))
    study.write_text((shared / "studies/french-motor.yaml").read_text().replace("../data/freMTPL2/", ""))


def transactions(count: int, shared: Path, study: Path) -> None:
    """Simulated, in date order, about seven to a claim."""
    rng, claims = np.random.default_rng(0), count // 7
    ids = pc.binary_join_element_wise("CLM", pa.array(np.arange(claims) + 10**7).cast(pa.string()), "")
    loss = np.datetime64("2015-01-01") + rng.integers(0, 3653, claims)
    reported, length = (
        loss + rng.exponential(30, claims).astype(int),
        1 + rng.exponential(400, claims).astype(int),
    )
    line = pa.array(["Motor", "Home", "Liability"]).take(rng.integers(0, 3, claims))
    table = pa.table(
        {"Claim": ids, "Line": line, "Loss": loss, "Reported": reported, "Closed": reported + length}
    )
    pa_csv.write_csv(table, study.parent / "claims.csv")
    claim = rng.integers(0, claims, count)
    day = reported[claim] + (rng.random(count) * length[claim]).astype(int)
    order = np.argsort(day, kind="stable")
    amounts = {"Paid": rng.lognormal(6, 1.3, count).round(2), "Case": rng.lognormal(7, 1.3, count).round()}
    pa_csv.write_csv(
        pa.table({"Claim": ids.take(claim[order]), "Date": day[order], **amounts}),
        study.parent / "transactions.csv",
    )
    study.write_text(TRANSACTIONS)


if __name__ == "__main__":
    kind, size, data, target = sys.argv[1:]
    Path(target).parent.mkdir(parents=True, exist_ok=True)
    {"french": french, "transactions": transactions}[kind](int(size), Path(data), Path(target))
