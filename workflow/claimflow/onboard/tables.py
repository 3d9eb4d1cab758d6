"""Guessing which extract is which table, and how they join."""

import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from claimflow.data import names
from claimflow.data import periods as calendar
from claimflow.data.factors import as_levels
from claimflow.onboard.roles import Extract, plain_name

_TYPES = {
    "case_reserve": "reserve|estimate|outstanding",
    "recovery": "recover|salvage|subrog|recours",
    "expense": "expense|fee|alae|legal",
}
_GRAINS = {12: "year", 3: "quarter", 1: "month"}


@dataclass
class Guess:
    tables: dict[str, Extract] = field(default_factory=dict)
    lookups: list[tuple[Extract, str]] = field(default_factory=list)
    """Of the policies, each with its key."""
    remarks: list[str] = field(default_factory=list)


def guess_tables(extracts: list[Extract]) -> Guess:
    guess = Guess()
    rest = [each for each in extracts if "triangles" in guess.tables or not _as_triangles(each, guess)]

    def take(name: str, candidates: list[Extract]) -> None:
        if candidates:
            guess.tables[name] = chosen = max(candidates, key=lambda each: each.frame.shape[1])
            rest[:] = [each for each in rest if each is not chosen]

    take(
        "transactions",
        [
            e
            for e in rest
            if e.find("claim_id") and e.find("date") and e.find("paid") and not e.find("loss_date")
        ],
    )
    take(
        "policies",
        [
            e
            for e in rest
            if e.find("exposure") or (e.find("start_date") and e.find("end_date") and not e.find("loss_date"))
        ],
    )
    costed = [each for each in rest if each.find("amount") or each.find("loss_date")]
    take(
        "claims",
        [each for each in costed if each.find("loss_date") or each.find("claim_id")]
        or sorted(costed, key=lambda e: e.frame.shape[1])[:1] * (len(rest) + len(guess.tables) > 1),
    )
    if "policies" not in guess.tables:
        take("policies", [each for each in rest if each.find("policy_id") or each.find("claim_count")])
    policies, claims = guess.tables.get("policies"), guess.tables.get("claims")
    if claims:
        _claim_roles(claims, guess)
    if policies:
        _policy_roles(policies, claims, guess)
    for other in rest:
        shared = [name for name in other.frame if policies and names.find(name, policies.frame)]
        if len(shared) == 1 and other.frame[shared[0]].is_unique:
            guess.lookups.append((other, shared[0]))
        else:
            guess.remarks.append(
                f"{other.sheet or other.path.name} is not used: it is no table or lookup that could "
                "be recognised."
            )
    return guess


def _texts(frame: pd.DataFrame, columns: list[str]) -> pd.MultiIndex:
    return pd.MultiIndex.from_arrays(
        [
            np.array(texts, dtype=object)[codes]
            for codes, texts in (as_levels(frame[name]) for name in columns)
        ]
    )


def _claim_roles(claims: Extract, guess: Guess) -> None:
    claims.assign("loss_date", "report_date", "close_date", "reopen_date", "claim_id", "segment")
    # Rows that share a key and differ are set aside, so a key must leave next to none of those.
    if (
        "claim_id" in claims.roles
        and claims.frame.drop_duplicates().duplicated(claims.roles["claim_id"]).mean() > 0.01
    ):
        column = claims.roles.pop("claim_id")[0]
        guess.remarks.append(
            f"{column} repeats too often to be the claims' key, so no claim is taken for a duplicate."
        )
    if "claim_id" not in claims.roles:
        guess.tables.pop("transactions", None)
    elif "transactions" not in guess.tables and claims.find("date") and claims.find("paid"):
        guess.tables["transactions"] = replace(claims, roles={})
    if transactions := guess.tables.get("transactions"):
        transactions.assign("claim_id", "date", "paid", "case_reserve")
        if transactions.frame is claims.frame:
            transactions.roles.pop("case_reserve", None)  # one figure per claim is no history of estimates
        else:
            _types(transactions)
    else:
        claims.assign("amount")


def _types(transactions: Extract) -> None:
    """A ledger's kinds of row, told by their words."""
    if (column := transactions.find("type")) is None or not 1 < transactions.frame[column].nunique() <= 30:
        return
    transactions.roles["type"] = [column]
    amounts = transactions.values("paid")
    lists: dict[str, list[str]] = {}
    for kind in sorted(as_levels(transactions.frame[column])[1]):
        role = next((role for role, words in _TYPES.items() if re.search(words, kind, re.I)), "paid")
        role = "paid" if role == "case_reserve" and role in transactions.roles else role
        lists[role] = [*lists.get(role, []), kind]
    transactions.settings |= {f"{role}_types": (kinds, "guess") for role, kinds in lists.items()}
    if "case_reserve" in lists:
        falls = (amounts[transactions.frame[column].isin(lists["case_reserve"])] < 0).any()
        why = "guess: some are negative" if falls else "guess: none is negative"
        transactions.settings["case_reserve_as"] = "movement" if falls else "balance", why


def _policy_roles(policies: Extract, claims: Extract | None, guess: Guess) -> None:
    policies.assign("exposure")
    if policies.find("start_date") and policies.find("end_date"):
        policies.assign("start_date", "end_date", "cancel_date", "change_date")
        ends = (policies.values("end_date").dt.day == policies.values("start_date").dt.day).mean()
        why = "terms end on their anniversary" if ends > 0.5 else "terms end the day before their anniversary"
        policies.settings["end_date_covered"] = bool(ends <= 0.5), f"guess: {why}"
    elif "exposure" not in policies.roles:
        policies.settings["row_exposure"] = 1, "guess: no exposure column, so each row is taken as one year"
    policies.assign("claim_count", "amount", "premium")
    if (
        "start_date" not in policies.roles
        and (year := policies.find("period"))
        and policies.frame[year].nunique() > 1
    ):
        policies.roles["period"] = [year]
    if not claims or not _join(policies, claims):
        policies.assign("policy_id")
    if claims and "policy_id" not in claims.roles:
        guess.remarks.append("No column joins the claims to the policies. Name policy_id in both.")
    if "policy_id" not in policies.roles:
        policies.roles.pop("change_date", None)
        return
    key = [
        column
        for role in ("policy_id", "period", "start_date", "change_date")
        for column in policies.roles.get(role, [])
    ]
    if policies.frame.duplicated(key).mean() > 0.02:
        policies.assign("cover")
    if claims:
        claims.assign("cover")
        if "period" in policies.roles and (own := names.find(policies.roles["period"][0], claims.frame)):
            claims.roles["period"] = [own]
        elif "period" in policies.roles and "loss_date" in claims.roles:
            claims.roles["period"] = claims.roles["loss_date"]
        if "cover" in claims.roles and "transactions" in guess.tables:
            claims.roles.setdefault("segment", claims.roles["cover"])


def _join(policies: Extract, claims: Extract) -> bool:
    """The shared column with most values, and with it any other id that tells a policy's rows apart."""
    pairs = [(name, own) for name in policies.frame if (own := names.find(name, claims.frame))]
    if (ours := policies.find("policy_id")) and (theirs := claims.find("policy_id")):
        pairs.insert(0, (ours, theirs))
    ids = [
        pair
        for pair in pairs
        if re.search(r"^id|id$|pol|contract|client|(no|num|number)$", plain_name(pair[0]))
    ]
    ids = [
        pair
        for pair in ids
        if _texts(claims.frame, [pair[1]]).isin(_texts(policies.frame, [pair[0]])).mean() > 0.5
    ]
    key: list[tuple[str, str]] = []
    for pair in sorted(ids, key=lambda pair: -policies.frame[pair[0]].nunique()):
        known = [name for name, _ in key]
        if not key or (
            plain_name(pair[0]).startswith("id")
            and policies.frame.duplicated([*known, pair[0]]).sum() < policies.frame.duplicated(known).sum()
        ):
            key.append(pair)
    if key:
        policies.roles["policy_id"], claims.roles["policy_id"] = (
            [pair[side] for pair in key] for side in (0, 1)
        )
    return bool(key)


def _as_triangles(extract: Extract, guess: Guess) -> bool:
    headings, frame = extract.headings(), extract.frame
    origin = extract.find("origin")
    if len(headings) >= max(3, frame.shape[1] - 4):
        origin = origin or next(
            (name for name in frame if name not in headings and extract.has_periods(name)), None
        )
        steps = pd.Series(list(headings.values()))
    elif (
        origin
        and (development := extract.find("development"))
        and (extract.find("paid") or extract.find("incurred"))
    ):
        headings, steps = {}, frame[development].dropna().astype(str)
    else:
        return False
    if origin is None:
        return False
    numbers = pd.to_numeric(steps, errors="coerce")
    across = (
        "valuation"
        if not numbers.max() < 1000
        else "lag"
        if np.diff(np.unique(numbers)).min(initial=12) == 1
        else "age"
    )
    extract.roles["origin"] = [origin]
    extract.assign("segment", "premium")
    if headings:
        measure = "incurred" if "incur" in f"{extract.sheet or extract.path.name}".lower() else "paid"
        extract.settings["wide"] = {"across": across, "measure": measure}, "guess"
        rises = (
            frame[list(headings)]
            .apply(pd.to_numeric, errors="coerce")
            .replace(0, np.nan)
            .diff(axis=1)
            .stack()
        )
    else:
        extract.roles[across] = [development or ""]
        extract.assign("paid", "incurred")
        if "incurred" in extract.roles:
            extract.assign("bulk")
        rows = frame.sort_values(development).groupby(
            [origin, *extract.roles.get("segment", [])], observed=True
        )
        rises = rows[extract.roles.get("paid", extract.roles.get("incurred", []))[0]].diff()
    if across == "lag" and numbers.min() == 0:
        extract.settings["first_lag"] = 0, "guess"
    span = calendar.parse(str(frame[origin].dropna().iloc[0]).removesuffix(".0"), 12, "day_first")
    if span and span[1] in (1, 3):
        extract.settings["periods"] = {"origin": _GRAINS[span[1]]}, "guess, from how origins are written"
    rising = (rises.dropna() >= 0).mean()
    extract.settings["cumulative"] = (
        None,
        f"DECIDE: true or false. Amounts rise in {rising:.0%} of steps, which suggests "
        f"{str(rising > 0.6).lower()}.",
    )
    guess.tables["triangles"] = extract
    return True
