"""A first study for a user's files, as commented text with each guess marked."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml

from claimflow.data import keys, names
from claimflow.data.factors import as_levels
from claimflow.errors import DataError, listed
from claimflow.onboard.factors import candidates, first_terms
from claimflow.onboard.roles import Extract, plain_name, read_extracts
from claimflow.onboard.tables import Guess, guess_tables

HOLDOUT = 0.2
YOUNGEST = 16
OPENING = """\
# A draft, made from the names and values of the columns. Confirm each line marked "guess", and
# complete any marked "DECIDE". Then: claimflow check study.yaml"""


def draft(paths: list[Path], folder: Path) -> str:
    guess = guess_tables(extracts := [extract for path in paths for extract in read_extracts(path)])
    if not guess.tables:
        raise DataError(
            f"{listed(paths)}: no policies, claims or triangle could be recognised from the column names "
            f"({listed(extracts[0].frame, 12)}). "
            "Run claimflow init without --from, and put your own columns in that study."
        )
    name = re.sub(r"[^\w.-]+", "-", folder.resolve().name).strip("-.")[:80] or "study"
    lines = [
        OPENING,
        *map(_comment, guess.remarks),
        _line("name", name),
        "seed: 1",
        *_valuation(guess),
        "",
        "data:",
    ]
    for table in ("policies", "claims", "transactions", "triangles"):
        if table in guess.tables:
            lines += [f"  {table}:", *_table(guess, table, folder)]
    return "\n".join([*lines, *_pricing(guess), *_reserving(guess)]) + "\n"


def _flow(value: Any) -> str:
    return yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=10**6)[
        1:-2
    ]


def _comment(words: str) -> str:
    return "# " + "".join(c if c.isprintable() else " " for c in words)


def _line(key: str, value: Any, remark: str = "", depth: int = 0) -> str:
    text = f"{'  ' * depth}{_flow(key)}:{'' if value is None else ' ' + _flow(value)}"
    return f"{text}  {_comment(remark)}" if remark else text


def _source(extract: Extract, folder: Path) -> dict[str, str]:
    path = extract.path.resolve()
    near = os.path.commonpath([path, folder.resolve()]) != path.anchor
    return {"path": os.path.relpath(path, folder.resolve()) if near else str(path)} | (
        {"sheet": extract.sheet} if extract.sheet else {}
    )


def _valuation(guess: Guess) -> Iterator[str]:
    claims, policies = guess.tables.get("claims"), guess.tables.get("policies")
    if (
        claims
        and "loss_date" in claims.roles
        and ("transactions" in guess.tables or (policies and "start_date" in policies.roles))
    ):
        day = claims.values("loss_date").max() + pd.offsets.MonthEnd(0)
        yield _line("valuation_date", day.date(), "guess: the end of the last month with a loss")


def _table(guess: Guess, name: str, folder: Path) -> Iterator[str]:
    extract = guess.tables[name]
    yield from (_line(key, value, depth=2) for key, value in _source(extract, folder).items())
    yield from (_line(key, value, remark, 2) for key, (value, remark) in extract.settings.items())
    yield "    columns:"
    yield from (
        _line(role, columns[0] if len(columns) == 1 else columns, "guess", 3)
        for role, columns in extract.roles.items()
    )
    if name in ("claims", "transactions") and (unused := extract.unused()):
        yield "      " + _comment(
            f"Not used: {listed(unused, 20)}. Is one of them an amount, a type or a date?"
        )
    if name == "policies" and guess.lookups:
        yield "    lookups:"
        yield from (
            f"      - {_flow(_source(lookup, folder) | {'key': key})}  # guess"
            for lookup, key in guess.lookups
        )
    if ranges := dict(_ranges(extract)):
        yield "    expect:"
        yield from (
            _line(column, limits, "guess: rows outside this are reported, and kept", 3)
            for column, limits in ranges.items()
        )


def _ranges(extract: Extract) -> Iterator[tuple[str, dict[str, Any]]]:
    """Checks that some rows fail: a driver who is a child, a licence older than its holder, a
    claim under its deductible.
    """
    numbers = {
        column: plain_name(column) for column, values in extract.frame.items() if values.dtype.kind in "if"
    }
    frame = extract.frame
    people = [
        c
        for c, name in numbers.items()
        if re.fullmatch(r"(driver|driv|drv|owner|holder)?age(ph)?|agarald", name) and frame[c].median() > 25
    ]
    for column, name in numbers.items():
        if column in people and (frame[column] < YOUNGEST).any():
            yield column, {"min": YOUNGEST}
        elif (
            "lic" in name
            and people
            and 0 < (frame[column] > frame[people[0]]).mean() < 0.01
            and column[-1:] == people[0][-1:]
        ):
            yield column, {"max": people[0]}
        elif (
            name.startswith("deduct")
            and "claim_count" not in extract.roles
            and "amount" in extract.roles
            and (extract.values("amount") < frame[column]).any()
        ):
            yield extract.roles["amount"][0], {"min": column}


def _experience(guess: Guess) -> tuple[np.ndarray, np.ndarray, pd.Series]:
    """Each policy row's claims and cost, roughly, and the size of each claim."""
    policies, claims = guess.tables["policies"], guess.tables.get("claims")
    rows = len(policies.frame)
    if not (claims and "policy_id" in claims.roles):
        count, cost = (
            policies.values(role).fillna(0).to_numpy(float) if role in policies.roles else np.zeros(rows)
            for role in ("claim_count", "amount")
        )
        return count.clip(0), cost.clip(0) * (count > 0), pd.Series(cost[count > 0] / count[count > 0])

    def key(extract: Extract, roles: Sequence[str]) -> list[pd.Series]:
        columns = [extract.frame[column] for role in roles for column in extract.roles[role]]
        coded = (as_levels(column.dt.year if column.dtype.kind == "M" else column) for column in columns)
        return [pd.Series(texts, dtype="str").take(codes).reset_index(drop=True) for codes, texts in coded]

    shared = [
        role for role in ("policy_id", "period", "cover") if role in policies.roles and role in claims.roles
    ]
    row = keys.positions(key(claims, shared), key(policies, shared))
    size = (
        claims.values("amount").fillna(0).clip(lower=0)
        if "amount" in claims.roles
        else pd.Series(np.zeros(len(row)))
    )
    counted = (row >= 0) & ((size > 0) | (size.sum() == 0))
    return (
        np.bincount(row[counted], minlength=rows).astype(float),
        np.bincount(row[counted], size[counted], rows),
        size,
    )


def _pricing(guess: Guess) -> Iterator[str]:
    if (policies := guess.tables.get("policies")) is None:
        return
    count, cost, sizes = _experience(guess)
    weight = (
        policies.values("exposure").fillna(0).clip(lower=0).to_numpy(float)
        if "exposure" in policies.roles
        else np.ones(len(count))
    )
    if (sizes := sizes[sizes > 0]).size > 200 and sizes.max() > 3 * (
        cap := float(f"{sizes.quantile(0.995):.1g}")
    ):
        yield from (
            "",
            "cleaning:",
            _line(
                "large_loss_cap",
                int(cap) if cap >= 1 else cap,
                "guess: about the 99.5th percentile of claims",
                1,
            ),
        )
        cost = np.minimum(cost, cap * count)
    columns = policies.frame.drop(columns=[column for named in policies.roles.values() for column in named])
    for lookup, key in guess.lookups:
        joined = (
            lookup.frame.set_index(key)
            .reindex(policies.frame[names.find(key, policies.frame)])
            .reset_index(drop=True)
        )
        columns = pd.concat([columns, joined], axis=1)
    found = candidates(columns, count)
    yield from ("", "factors:  # guesses; bands are lower edges, with about as many rows in each")
    for each in found:
        line = _line(each.name, each.settings, depth=1)
        yield f"  {_comment(f'{line.strip()}  (left out: {each.left_out})')}" if each.left_out else line
    if not count.any():
        yield from (
            "",
            "# There are no models, because no claims were recognised. Name claim_count, or add data.claims.",
        )
        return
    factors = [each for each in found if not each.left_out]
    frequency = first_terms(factors, count * (weight > 0), weight, count.sum(), sizes=False)
    yield from ("", f"split: {{method: random, holdout: {HOLDOUT}}}", "")
    yield "models:  # guesses: the strongest factors on all rows, so the holdout flatters them a little"
    yield _line("frequency", {"target": "frequency", "method": "glm", "terms": frequency}, depth=1)
    if cost.any() or "transactions" in guess.tables:
        severity = (
            first_terms(factors, cost, count * (cost > 0), count.sum(), sizes=True) if cost.any() else []
        )
        yield _line("severity", {"target": "severity", "method": "glm", "terms": severity}, depth=1)
        yield from ("", "plans:", "  tariff: {frequency: frequency, severity: severity}")


def _reserving(guess: Guess) -> Iterator[str]:
    reserves = {}
    for source in ("transactions", "triangles"):
        if extract := guess.tables.get(source):
            wide: Any = extract.settings.get("wide", [{}])[0]
            given = {
                *extract.roles,
                wide.get("measure"),
                ("case_reserve" in extract.roles or "case_reserve_as" in extract.settings) and "incurred",
            }
            several = {"transactions", "triangles"} <= set(guess.tables)
            for measure in (measure for measure in ("paid", "incurred") if measure in given):
                name = f"{source}_{measure}" if several else f"mack_{measure}"
                reserves[name] = {"method": "mack", "measure": measure} | (
                    {"source": source} if several else {}
                )
    if reserves:
        yield from (
            "",
            "reserves:  # guess: annual periods, by accident date; see periods",
            *(_line(name, each, depth=1) for name, each in reserves.items()),
        )
