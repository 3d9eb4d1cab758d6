"""What a notebook may read: result tables, and its part of the study."""

import json
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import pandas as pd

from claimflow.data import store
from claimflow.notes import Note

CONTEXT = "CLAIMFLOW_PAGE"
"""The variable in which the workflow tells a notebook where its context file is."""


@dataclass(frozen=True)
class Results:
    root: Path
    settings: dict[str, Any]
    readable: set[str]
    _tables: dict[str, pd.DataFrame] = field(default_factory=dict)

    @classmethod
    def here(cls) -> Self:
        """In the workflow, the job's own. Opened by hand in `reports/`, those of the folder above."""
        if CONTEXT in os.environ:
            context = store.read_json(Path(os.environ[CONTEXT]))
            return cls(Path(context["root"]), context["settings"], set(context["readable"]))
        root = Path.cwd().parent
        return cls(
            root,
            store.read_json(root / "findings.json")["settings"],
            set(store.read_json(root / "manifest.json")["results"]),
        )

    def context(self) -> str:
        return json.dumps(
            {"root": str(self.root.absolute()), "settings": self.settings, "readable": sorted(self.readable)}
        )

    def has(self, name: str) -> bool:
        return name in self.readable

    def table(self, name: str, **equal: object) -> pd.DataFrame:
        """A result table, or those of its rows that have the given values."""
        if not self.has(name):
            raise LookupError(f"{name} is not a result of any job that this page needs")
        if name not in self._tables:
            self._tables[name] = store.read_csv(self.root / name)
        table = self._tables[name]
        for column, value in equal.items():
            table = table[table[column] == value]
        return table.copy()

    def notes(self, *names: str) -> list[Note]:
        return [Note(row.status, row.message) for name in names for row in self.table(name).itertuples()]

    def metrics(self, folder: str) -> dict[str, dict[str, float]]:
        """By sample, then by metric."""
        samples = self.table(f"{folder}/metrics.csv").groupby("sample", sort=False)
        return {sample: dict(zip(rows["metric"], rows["value"], strict=True)) for sample, rows in samples}

    def section(self, name: str) -> dict[str, Any]:
        section: dict[str, Any] = self.settings.get(name, {})
        return section

    def origin_of(self, kind: str) -> str:
        """`simulated` or `schedule_p` if the `records` or the `triangles` are not the user's own."""
        return str(self.settings["provenance"].get(kind, ""))
