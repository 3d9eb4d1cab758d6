"""A small study with every stage, in a folder with spaces and accents, beside its own checkout."""

import compileall
import json
import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import yaml

from support import ROOT, command, long_form, portfolio_rows, square, table_of, upper, write_study

STUDY = {
    "name": "small",
    "seed": 1,
    "data": {
        "policies": table_of("policies", ["policy_id", "exposure"]),
        "claims": table_of("claims", ["policy_id", "amount"]),
        "triangles": table_of("cells", ["origin", "lag", "paid"], cumulative=True),
    },
    "factors": {"zone": {"column": "zone"}, "driver_age": {"column": "age", "bands": [18, 30, 60]}},
    "split": {"method": "random"},
    "models": {
        "frequency": {"method": "glm", "target": "frequency", "terms": ["zone", "driver_age"]},
        "severity": {"method": "glm", "target": "severity", "terms": ["zone"]},
    },
    "plans": {"tariff": {"frequency": "frequency", "severity": "severity"}},
    "reserves": {
        "ladder": {"method": "chain_ladder", "measure": "paid"},
        "mack": {"method": "mack", "measure": "paid"},
        "csr": {"method": "csr", "measure": "paid", "draws": 1000},
    },
}


def small_files():
    policies = portfolio_rows(4000).assign(
        holder=[f"Person-{n}" for n in np.random.default_rng(0).integers(2**62, size=4000)]
    )
    claims = policies.loc[policies.index.repeat(policies["claim_count"]), ["policy_id", "holder"]]
    claims = claims.assign(amount=np.random.default_rng(0).gamma(2, 500, len(claims)).round(2))
    claims.iloc[0, 0] = 999_999
    policies = policies.drop(columns=["claim_count", "amount"])
    return {"policies": policies, "claims": claims, "cells": long_form(upper(square(10)))}


@dataclass
class Project:
    folder: Path

    @classmethod
    def create(cls, folder):
        write_study(folder, STUDY, **small_files())
        shutil.copytree(ROOT / "workflow", folder / "code/workflow", ignore=shutil.ignore_patterns("*.pyc"))
        shutil.copy(ROOT / "Snakefile", folder / "code")
        compileall.compile_dir(folder / "code/workflow/claimflow", quiet=1)
        return cls(folder)

    @property
    def results(self):
        return self.folder / "results/small"

    @property
    def env(self):
        return {"PYTHONPATH": str(self.folder / "code/workflow")}

    def claimflow(self, *arguments, expect=0):
        return command(*arguments, cwd=self.folder, env=self.env, expect=expect)

    def run(self, *arguments, expect=0):
        return self.claimflow("run", "study.yaml", *arguments, expect=expect)

    def scheduled(self, *arguments):
        """The jobs that Snakemake's own DAG would run."""
        logs = re.findall(r"^\s+log: results/small/logs/(.+)\.log$", self.run("--dry-run", *arguments), re.M)
        return set(logs)

    def set(self, key, value):
        """Sets a dotted key of the study; None removes it."""
        study = section = yaml.safe_load((self.folder / "study.yaml").read_text())
        *parents, last = key.split(".")
        for parent in parents:
            section = section.setdefault(parent, {})
        section[last] = value
        write_study(self.folder, study)

    def replace(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        (self.folder / name).write_text(text.replace(old, new, 1))

    def manifest(self):
        return json.loads((self.results / "manifest.json").read_text())

    def contents(self):
        """Every file in the results, but for the logs and the manifest, which hold clock times."""
        files = {path.relative_to(self.results).as_posix(): path for path in self.results.rglob("*")}
        timed = (".work", "logs", "manifest.json", "provenance/write_manifest")
        return {
            name: path.read_bytes()
            for name, path in files.items()
            if path.is_file() and not name.startswith(timed)
        }
