"""A simulated motor insurer: raw extracts with a few realistic defects, and the truth behind them.

Claims are Poisson and their sizes gamma, both multiplicative in the rating factors. Policies are
written from 2018 to 2025, and the extracts run on until every claim is settled.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.random import Generator

from claimflow.data import store
from claimflow.data.builtin import MOTOR

FIRST_YEAR, LAST_YEAR = 2018, 2025
POSTCODES = 240
RENEWAL_RATE = 0.72
NIL_SHARE = 0.06
DAY = np.timedelta64(1, "D")
# Centres in degrees east and north, with each territory's frequency relativity.
TERRITORIES = {
    "A": (3.2, 51.0, 0.60),
    "B": (5.6, 49.9, 0.78),
    "C": (5.5, 51.1, 1.00),
    "D": (3.6, 50.1, 1.35),
    "E": (4.45, 50.75, 1.80),
}
Relativities = dict[str, dict[float, float] | dict[str, float]]


@dataclass(frozen=True)
class Cover:
    take_up: float
    frequency: float
    severity: float
    shape: float
    report_days: float
    settle_days: float
    frequency_by: Relativities
    """By column: levels, or the lower edges of bands."""
    severity_by: Relativities


_AGE = {18.0: 2.0, 25.0: 1.4, 35.0: 1.0, 55.0: 0.85, 70.0: 1.2}
_NO_CLAIMS = {0.0: 1.45, 2.0: 1.2, 5.0: 1.0}
_GROUP = {"Small": 0.85, "Medium": 1.0, "Large": 1.15, "Sports": 1.5}
MILEAGE_POWER, USUAL_MILEAGE = 0.35, 12_000
COVERS = {
    "Liability": Cover(
        take_up=1.0,
        frequency=0.075,
        severity=3800,
        shape=0.8,
        report_days=35,
        settle_days=520,
        frequency_by={"DriverAge": _AGE, "NoClaimYears": _NO_CLAIMS, "VehicleGroup": _GROUP},
        severity_by={"VehicleGroup": {"Small": 0.9, "Medium": 1.0, "Large": 1.2, "Sports": 1.35}},
    ),
    "Own damage": Cover(
        take_up=0.65,
        frequency=0.11,
        severity=1700,
        shape=1.6,
        report_days=8,
        settle_days=90,
        frequency_by={
            "DriverAge": _AGE,
            "NoClaimYears": _NO_CLAIMS,
            "VehicleAge": {0.0: 1.2, 3.0: 1.0, 10.0: 0.75},
        },
        severity_by={
            "VehicleGroup": {"Small": 0.75, "Medium": 1.0, "Large": 1.35, "Sports": 1.9},
            "VehicleAge": {0.0: 1.25, 3.0: 1.0, 10.0: 0.7},
        },
    ),
    "Glass": Cover(0.4, 0.06, 380, 4.0, 5, 20, frequency_by={}, severity_by={"VehicleGroup": _GROUP}),
}


@dataclass(frozen=True)
class Insurer:
    extracts: dict[str, pd.DataFrame]
    truth: dict[str, pd.DataFrame]

    def save(self, raw: Path) -> None:
        (raw / "motor" / "truth").mkdir(parents=True)
        for name, frame in self.extracts.items():
            store.write_csv(frame[list(MOTOR[name])], raw / name)
        for name, frame in self.truth.items():
            store.write_csv(frame, raw / "motor" / "truth" / f"{name}.csv")


def simulate_insurer(policy_terms: int, seed: int) -> Insurer:
    rng = np.random.default_rng(seed)
    postcodes = _postcodes(rng)
    terms = _terms(rng, policy_terms, postcodes)
    by_cover = [_cover(rng, terms, name, cover) for name, cover in COVERS.items()]
    policies = pd.concat([rows for rows, _ in by_cover]).sort_values(["PolicyNumber", "StartDate", "Cover"])
    claims = pd.concat([rows for _, rows in by_cover]).sort_values(
        ["ReportDate", "PolicyNumber"], ignore_index=True
    )
    claims["ClaimNumber"] = [f"C{number:07d}" for number in range(1, len(claims) + 1)]
    transactions = _transactions(rng, claims)
    policies, listed, transactions, defects = _with_defects(rng, policies, claims, transactions)
    run_off = claims.groupby(["Cover", claims["LossDate"].dt.year])["cost"].sum().round(2)
    return Insurer(
        extracts=dict(zip(MOTOR, (policies, postcodes, listed, transactions), strict=True)),
        truth={
            "relativities": _true_relativities(),
            "territories": postcodes[["Postcode", "cluster", "relativity"]].rename(
                columns={"Postcode": "location"}
            ),
            "ultimates": run_off.rename_axis(["segment", "origin"]).rename("ultimate").reset_index(),
            "defects": defects,
        },
    )


def _postcodes(rng: Generator) -> pd.DataFrame:
    place = rng.uniform([2.6, 49.6], [6.3, 51.5], (POSTCODES, 2)).round(4)
    centres = np.array(list(TERRITORIES.values()))
    nearest = (((place[:, None] - centres[:, :2]) * [0.64, 1]) ** 2).sum(axis=2).argmin(axis=1)
    return pd.DataFrame(
        {
            # Some start with a zero, which a careless reader loses.
            "Postcode": [
                f"{code:05d}" for code in np.sort(rng.choice(np.arange(1000, 30000), POSTCODES, False))
            ],
            "Longitude": place[:, 0],
            "Latitude": place[:, 1],
            "cluster": np.array(list(TERRITORIES))[nearest],
            "relativity": centres[nearest, 2],
            "people": rng.gamma(3, size=POSTCODES),
        }
    )


def _terms(rng: Generator, wanted: int, postcodes: pd.DataFrame) -> pd.DataFrame:
    """A book in a steady state: each policy renews on its anniversary until it lapses."""
    years = LAST_YEAR - FIRST_YEAR + 1
    joining = np.array([1.0] + [1 - RENEWAL_RATE] * (years - 1))
    count = round(wanted / years * joining.sum())
    joined = rng.choice(years, count, p=joining / joining.sum())
    stay = np.minimum(rng.geometric(1 - RENEWAL_RATE, count), years - joined)
    age = np.clip(18 + rng.gamma(3.2, 8.5, count), 18, 88).astype(int)
    home = rng.choice(POSTCODES, count, p=postcodes["people"] / postcodes["people"].sum())
    sporty = rng.random(count) < np.where(age < 30, 0.16, 0.06)
    policy = pd.DataFrame(
        {
            "PolicyNumber": [f"P{number:07d}" for number in range(1, count + 1)],
            "Postcode": postcodes["Postcode"].to_numpy()[home],
            "territory": postcodes["relativity"].to_numpy()[home],
            "DriverAge": age,
            "VehicleAge": rng.poisson(rng.gamma(2.2, 2.4, count)),
            "VehicleGroup": np.where(
                sporty, "Sports", rng.choice(["Small", "Medium", "Large"], count, p=[0.33, 0.45, 0.22])
            ),
            "NoClaimYears": np.minimum(age - 18, rng.integers(0, 10, count)),
            "AnnualMileage": np.clip(rng.lognormal(np.log(USUAL_MILEAGE), 0.5, count), 2000, 60000).round(-2),
            "Fuel": rng.choice(["Petrol", "Diesel", "Electric"], count, p=[0.55, 0.37, 0.08]),
            "appetite": rng.random(count),
            "month": 12 * (FIRST_YEAR - 1970 + joined) + rng.integers(0, 12, count),
            "day": rng.integers(0, 28, count),
        }
    )
    terms = policy.loc[policy.index.repeat(stay)].reset_index(drop=True)
    renewal = terms.groupby("PolicyNumber").cumcount()
    for column in ("DriverAge", "VehicleAge", "NoClaimYears"):
        terms[column] += renewal
    month, day = (
        (terms["month"] + 12 * renewal).to_numpy().astype("datetime64[M]"),
        terms["day"].to_numpy() * DAY,
    )
    start, stop = month + day, (month + np.timedelta64(12, "M")) + day
    cancelled = (renewal == np.repeat(stay, stay) - 1) & (rng.random(len(terms)) < 0.12)
    end = np.where(cancelled, start + rng.integers(14, 350, len(terms)) * DAY, stop - DAY)
    return terms.assign(StartDate=start, EndDate=end, years=(end + DAY - start) / (stop - start))


def _multiplied(rows: pd.DataFrame, relativities: Relativities) -> np.ndarray:
    product = np.ones(len(rows))
    for column, table in relativities.items():
        if pd.api.types.is_numeric_dtype(rows[column]):
            product *= np.array(list(table.values()))[
                np.searchsorted(np.array(list(table)), rows[column], "right") - 1
            ]
        else:
            product *= rows[column].map(table).to_numpy(dtype=float)
    return product


def _cover(rng: Generator, terms: pd.DataFrame, name: str, cover: Cover) -> tuple[pd.DataFrame, pd.DataFrame]:
    rows = terms[terms["appetite"] < cover.take_up].assign(Cover=name)
    mileage = (rows["AnnualMileage"] / USUAL_MILEAGE) ** MILEAGE_POWER
    rate = cover.frequency * _multiplied(rows, cover.frequency_by) * mileage * rows["territory"]
    size = cover.severity * _multiplied(rows, cover.severity_by)
    # The current tariff is flatter than the risk, as tariffs tend to be.
    flat = cover.frequency * cover.severity
    rows["Premium"] = (1.6 * flat * (rate * size / flat) ** 0.6 * rows["years"]).round(2)
    claimed = np.repeat(np.arange(len(rows)), rng.poisson(rate * rows["years"] / (1 - NIL_SHARE)))
    claims, count = rows.iloc[claimed][["PolicyNumber", "Cover", "StartDate", "EndDate"]], len(claimed)
    severity = rng.gamma(cover.shape, 1 / cover.shape, count)
    days_on_risk = (claims["EndDate"] - claims["StartDate"]).dt.days + 1
    claims["LossDate"] = claims["StartDate"] + rng.integers(0, days_on_risk) * DAY
    claims["ReportDate"] = claims["LossDate"] + rng.exponential(cover.report_days, count).astype(int) * DAY
    # Larger claims take longer.
    open_days = rng.gamma(2, cover.settle_days / 2, count) * (0.6 + 0.4 * np.sqrt(severity))
    claims["CloseDate"] = claims["ReportDate"] + (1 + open_days.astype(int)) * DAY
    cost = np.maximum(size[claimed] * severity, 1).round(2)
    return rows, claims.assign(expected=size[claimed], cost=np.where(rng.random(count) < NIL_SHARE, 0, cost))


def _transactions(rng: Generator, claims: pd.DataFrame) -> pd.DataFrame:
    """A first estimate on the day of the report, then payments until the close, with the estimate
    improving.
    """
    length = (claims["CloseDate"] - claims["ReportDate"]).dt.days.to_numpy()
    steps = 2 + np.minimum(rng.poisson(length / 200), 6)
    claim = np.repeat(np.arange(len(claims)), steps)
    step = np.arange(len(claim)) - np.repeat(np.cumsum(steps) - steps, steps)
    last = step == steps[claim] - 1
    progress = np.where(step == 0, 0, np.where(last, 1, rng.random(len(claim))))
    progress = progress[np.lexsort((progress, claim))]
    cost, expected = claims["cost"].to_numpy()[claim], claims["expected"].to_numpy()[claim]
    paid_to_date = (cost * progress**1.5).round(2)
    guess = np.where(cost > 0, cost, 0.5 * expected) * rng.lognormal(
        -0.12 * (1 - progress), 0.4 * (1 - progress)
    )
    rows = pd.DataFrame(
        {
            "ClaimNumber": claims["ClaimNumber"].to_numpy()[claim],
            "Date": claims["ReportDate"].to_numpy()[claim] + (progress * length[claim]).astype(int) * DAY,
            "Paid": np.where(step == 0, 0, np.diff(paid_to_date, prepend=0)).round(2),
            "CaseEstimate": np.where(last, 0, np.maximum(guess - paid_to_date, 10).round()),
        }
    )
    return rows.sort_values("Date", kind="stable", ignore_index=True)


def _with_defects(
    rng: Generator, policies: pd.DataFrame, claims: pd.DataFrame, transactions: pd.DataFrame
) -> tuple[pd.DataFrame, ...]:
    policies, claims, transactions = policies.reset_index(drop=True), claims.copy(), transactions.copy()
    few = max(2, len(claims) // 1500)
    unclaimed = np.flatnonzero(~policies["PolicyNumber"].isin(claims["PolicyNumber"]))
    repeated, backwards = rng.choice(unclaimed, (2, 3 * few), replace=False)
    policies.loc[backwards, "EndDate"] = policies["StartDate"][backwards] - 30 * DAY
    policies.loc[policies["appetite"] % 0.1 < 0.001, "Fuel"] = None
    orphans, early = rng.choice(len(claims), (2, few), replace=False)
    claims.loc[orphans, "PolicyNumber"] = claims["PolicyNumber"][orphans].str.replace("P", "X")
    claims.loc[early, "ReportDate"] = claims["LossDate"][early] - 365 * DAY
    strays = transactions.sample(few, random_state=rng)
    strays["ClaimNumber"] = strays["ClaimNumber"].str.replace("C", "X")
    defects = pd.DataFrame(
        [
            ("policies", "duplicate of an earlier row", len(repeated)),
            ("policies", "impossible dates: end date before start date", len(backwards)),
            ("claims", "orphan: no such policy", few),
            ("claims", "impossible dates: report date before loss date", few),
            ("transactions", "orphan: no such claim", few),
        ],
        columns=["table", "reason", "rows"],
    )
    policies = pd.concat([policies, policies.loc[repeated]]).sort_index(kind="stable")
    return policies, claims, pd.concat([transactions, strays]).sort_index(kind="stable"), defects


def _true_relativities() -> pd.DataFrame:
    """A band has its lower edge as `level`; the mileage has its power."""
    rows: list[tuple[str, str, str, str, str, float]] = []
    for name, cover in COVERS.items():
        rows.append((name, "frequency", "AnnualMileage", "power", "", MILEAGE_POWER))
        for target, tables in (("frequency", cover.frequency_by), ("severity", cover.severity_by)):
            for column, table in tables.items():
                for level, relativity in table.items():
                    form, text = ("level", level) if isinstance(level, str) else ("band", f"{level:g}")
                    rows.append((name, target, column, form, text, relativity))
    return pd.DataFrame(rows, columns=["cover", "target", "column", "form", "level", "relativity"])
