"""Small studies for tests: written to disk, cleaned in this process, or run by the real command."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from claimflow.data.clean import clean_records
from claimflow.data.store import read_csv
from claimflow.data.triangle_file import clean_triangles
from claimflow.study.load import read_study

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("CLAIMFLOW_SHARED", ROOT.parent / "shared"))


def unavailable(reason):
    """A skip on a developer's machine, and a failure in CI."""
    (pytest.fail if os.environ.get("CLAIMFLOW_NO_SKIPS") else pytest.skip)(reason)


def shared(name):
    if not (SHARED / "data").is_dir():
        unavailable("the public data sets are not in ../shared/data")
    return SHARED / name


def write_study(folder, study, **files):
    """Each keyword is the content of `<keyword>.csv`."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        text = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        (folder / f"{name}.csv").write_bytes(text if isinstance(text, bytes) else text.encode())
    text = study if isinstance(study, str) else yaml.safe_dump({"name": "test"} | study, sort_keys=False)
    (folder / "study.yaml").write_text(text, encoding="utf-8")
    return folder / "study.yaml"


def table_of(name, roles, **settings):
    """A table whose columns are named after their roles."""
    return {"path": f"{name}.csv", "columns": {role: role for role in roles}} | settings


def clean(folder, study=None, options=None, **files):
    """Cleans files whose headers are roles. `options` has further keys for each table."""
    from claimflow.study.tables import Data

    data = {}
    for name in set(files) & set(Data.model_fields):
        roles = Data.model_fields[name].annotation.__args__[0].model_fields["columns"].annotation.model_fields
        header = (
            list(files[name])
            if isinstance(files[name], pd.DataFrame)
            else files[name].split("\n")[0].split(",")
        )
        data[name] = table_of(
            name, [role for role in header if role in roles], **(options or {}).get(name, {})
        )
    study = {"data": data, "cleaning": {"max_quarantine_share": 1}} | (study or {})
    return clean_study(write_study(folder, study, **files))


def clean_study(path):
    file = read_study(path)
    study, paths = file.study, {".".join(map(str, k[1:])): file.files(s) for k, s in file.sources().items()}
    if study.data.triangles:
        return clean_triangles(
            study.data.triangles, paths, study.cleaning, study.periods, study.valuation_date
        )
    return clean_records(study.data, paths, study.cleaning, study.valuation_date)


def command(*arguments, cwd, expect=0, module="claimflow", env=None):
    """Runs the real command, and returns all that it printed."""
    done = subprocess.run(
        [sys.executable, "-m", module, *map(str, arguments)],
        cwd=cwd,
        env=os.environ | (env or {}),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    assert done.returncode == expect, done.stdout
    assert "Traceback" not in done.stdout
    return done.stdout


def result(root, name, **equal):
    rows = read_csv(root / name)
    for column, value in equal.items():
        rows = rows[rows[column] == value]
    return rows


def one(root, name, **equal):
    rows = result(root, name, **equal)
    assert len(rows) == 1
    return rows.iloc[0]


def metrics(root, folder, sample="train"):
    return result(root, f"{folder}/metrics.csv", sample=sample).set_index("metric")["value"]


def portfolio_rows(count=4000, seed=0):
    """Policies with known effects: zone b doubles the frequency, and zone c raises the cost by half."""
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {
            "policy_id": np.arange(count),
            "zone": rng.choice(["a", "b", "c"], count, p=[0.5, 0.3, 0.2]),
            "age": rng.integers(18, 80, count),
            "value": rng.integers(5, 60, count) * 1000,
            "exposure": rng.uniform(0.1, 1, count).round(3),
        }
    )
    rate = 0.3 * np.where(rows["zone"] == "b", 2, 1) * np.exp(-0.01 * (rows["age"] - 40))
    rows["claim_count"] = claims = rng.poisson(rate * rows["exposure"])
    rows["amount"] = rng.gamma(2 * claims, 500 * np.where(rows["zone"] == "c", 1.5, 1)).round(2)
    return rows


def square(size=8, seed=0):
    """Cumulative amounts, developed in full."""
    rng = np.random.default_rng(seed)
    increments = 1000 * 0.6 ** np.arange(size) * rng.lognormal(0, 0.15, (size, size))
    return (increments * rng.uniform(0.8, 1.3, (size, 1))).cumsum(axis=1).round(2)


def upper(cells):
    return [list(row[: len(cells) - origin]) for origin, row in enumerate(cells)]


def long_form(rows, first=2001):
    cells = [(first + i, k + 1, value) for i, row in enumerate(rows) for k, value in enumerate(row)]
    return pd.DataFrame(cells, columns=["origin", "lag", "paid"])
