"""Why did the number move? What differs between two sets of results, in what went in and what came out."""

import io
import json
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from claimflow.archive.bundle import Bundle, Damaged
from claimflow.data.store import read_csv
from claimflow.errors import listed
from claimflow.provenance.changes import differences, own_reasons
from claimflow.provenance.manifest import STUDY
from claimflow.study import yaml_text

# Smaller relative differences are rounding.
NOISE = 1e-9
METRICS = ("deviance", "gini", "actual", "expected")


@dataclass(frozen=True)
class Movement:
    """A table of the figures that moved in one result."""

    title: str
    causes: list[str]
    rows: pd.DataFrame
    """Columns that say which figure it is, then `before` and `after`, which are NaN where there is none."""

    def is_one_sided(self) -> bool:
        return bool(self.rows[["before", "after"]].isna().all().any())


@dataclass(frozen=True)
class Comparison:
    names: tuple[str, str]
    warnings: list[str]
    causes: dict[str, list[tuple[str, str, str]]]
    """For inputs, settings and versions: what differs, and its value on each side."""
    movements: list[Movement]
    files: list[str]
    """Every result file that differs, or that only one side has."""
    simulated: bool


def compare(a: Bundle, b: Bundle) -> Comparison:
    results = [bundle.manifest["results"] for bundle in (a, b)]
    studies = [yaml_text.parse(bundle.read(STUDY), f"{bundle.path}: {STUDY}").values for bundle in (a, b)]
    causes = {
        "Inputs": _listed(_inputs(a), _inputs(b)),
        "Settings": _listed(*studies),
        "Versions": _versions(a.manifest, b.manifest),
    }
    warnings = [
        f"{bundle.path} is not as its manifest says, so figures may have been edited: {listed(edited)}."
        for bundle in (a, b)
        if (
            edited := [
                name
                for name, sha in bundle.listed_files().items()
                if _is_read(name) and bundle.sha256(name) != sha
            ]
        )
    ]
    return Comparison(
        names=(str(a.path), str(b.path)),
        warnings=warnings,
        causes=causes,
        movements=sorted((each for each in _movements(a, b) if len(each.rows)), key=Movement.is_one_sided),
        files=[key[0] for key, _, _ in differences(*results) if key[0] != STUDY],
        simulated=any("raw/motor/policies.csv" in each for each in results),
    )


def _is_read(name: str) -> bool:
    return name == STUDY or (name.endswith(".csv") and not name.startswith(("inputs/", "raw/")))


def _listed(old: Any, new: Any) -> list[tuple[str, str, str]]:
    def shown(value: Any) -> str:
        text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False).replace('"', "")
        return "(none)" if value is None else text

    return [(".".join(key), shown(before), shown(after)) for key, before, after in differences(old, new)]


def _inputs(bundle: Bundle) -> dict[str, str]:
    found: dict[str, list[str]] = {}
    for entry in bundle.manifest["inputs"]:
        found.setdefault(f"{entry['source']} {entry['file']}".strip(), []).append(entry["sha256"][:12])
    return {name: f"SHA-256 {', '.join(hashes)}" for name, hashes in found.items()}


def _versions(*manifests: dict[str, Any]) -> list[tuple[str, str, str]]:
    """A library or a source file that only one side used came or went with a setting."""
    facts = [
        {"claimflow": each["code"].get("version"), "platform": each.get("platform"), **each["libraries"]}
        | {f"code of {name}": str(sha)[:12] for name, sha in dict(each["code"].get("files", {})).items()}
        for each in manifests
    ]
    return [row for row in _listed(*facts) if "(none)" not in row]


def _movements(a: Bundle, b: Bundle) -> Iterator[Movement]:
    def moved(files: list[str], keys: list[str], figures: list[str]) -> pd.DataFrame:
        before, after = (_figures(bundle, files, keys, figures) for bundle in (a, b))
        both = pd.concat({"before": before, "after": after}, axis=1, sort=False)
        differs = ~np.isclose(both["before"], both["after"], rtol=NOISE, atol=0, equal_nan=True)
        return both[differs].reset_index()

    def members(section: str) -> list[str]:
        names = (name.split("/") for bundle in (a, b) for name in bundle.manifest["results"])
        return sorted({parts[1] for parts in names if parts[0] == section and len(parts) > 2})

    rows = moved(
        ["clean/reconciliation.csv"], ["table", "step"], ["rows", "exposure", "claim_count", "amount"]
    )
    yield Movement("Data", _causes(a, b, "reconcile_data"), rows[rows["step"].isin(["raw", "clean"])])
    for name in members("reserves"):
        files = [f"reserves/{name}/{file}.csv" for file in ("totals", "by_origin")]
        rows = moved(files, ["segment", "origin"], ["latest", "ultimate", "reserve", "std_error"])
        rows["origin"] = rows["origin"].replace("", "Total")
        if rows["before"].isna().all() or rows["after"].isna().all():
            rows = rows[rows["origin"] == "Total"]
        yield Movement(f"Reserve {name}", _causes(a, b, f"estimate_reserve/{name}"), rows)
    for section, job, file, term in (
        ("plans", "build_plan", "relativities", "factor"),
        ("models", "fit_model", "coefficients", "term"),
    ):
        for name in members(section):
            title, causes = f"{section[:-1].capitalize()} {name}", _causes(a, b, f"{job}/{name}")
            rows = moved([f"{section}/{name}/metrics.csv"], ["sample", "metric"], ["value"])
            yield Movement(
                f"{title}: metrics", causes, rows[rows["metric"].isin(METRICS)].drop(columns="figure")
            )
            rows = moved([f"{section}/{name}/{file}.csv"], [term, "level"], ["relativity"])
            yield Movement(f"{title}: relativities", causes, rows.drop(columns="figure"))


def _figures(bundle: Bundle, files: list[str], keys: list[str], figures: list[str]) -> pd.Series:
    """One value per key and figure."""
    tables = [pd.DataFrame(columns=keys)]
    try:
        tables += [
            read_csv(io.BytesIO(bundle.read(name))) for name in files if name in bundle.manifest["results"]
        ]
        table = pd.concat(tables).reindex(columns=[*keys, *figures])
        table[keys] = table[keys].astype("str").fillna("")
        values = table.set_index(keys).astype(float).rename_axis(columns="figure").stack()
    except ValueError:
        raise Damaged(f"{bundle.path}: {listed(files)} is damaged. Check it with claimflow verify.") from None
    return values[~values.index.duplicated()]


def _causes(a: Bundle, b: Bundle, job: str) -> list[str]:
    """What differs in the job and in all that it was made from."""
    waiting, seen, causes = [job], set(), []
    while waiting:
        if (id := waiting.pop(0)) in seen:
            continue
        seen.add(id)
        has = [f"provenance/{id}.json" in bundle.names for bundle in (a, b)]
        if not all(has):
            causes += [f"only {'A' if has[0] else 'B'} has it"] if id == job and any(has) else []
            continue
        old, new = (bundle.json(f"provenance/{id}.json") for bundle in (a, b))
        try:
            where = "" if id == job or "/" not in id else f" (in {id.partition('/')[2]})"
            causes += [reason + where for reason in own_reasons(old, new)]
            waiting += map(str, new["needs"])
        except (LookupError, TypeError):
            raise Damaged(f"provenance/{id}.json is damaged. Check both with claimflow verify.") from None
    return list(dict.fromkeys(causes))
