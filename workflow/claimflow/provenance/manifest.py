"""The manifest: what a set of results was made from, and the hash of each file in it."""

import json
import platform
import shutil
import subprocess
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any

from claimflow.provenance.folder import Record
from claimflow.provenance.hashes import digest, sha256, write_json
from claimflow.provenance.workflow import ROOT
from claimflow.study.resolve import as_yaml

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
STUDY = "study.yaml"


def write_manifest(study: dict[str, Any], records: dict[str, Record], folder: Path) -> None:
    (folder / STUDY).write_text(as_yaml(study), encoding="utf-8")

    def merged(part: str) -> dict[str, Any]:
        return {key: value for record in records.values() for key, value in record[part].items()}

    inputs = [
        {
            "source": source,
            "path": _source(study, source)["path"],
            "file": name.partition(":")[2],
            "sha256": sha,
        }
        for source, files in sorted(merged("raw").items())
        for name, sha in sorted(files.items(), key=lambda item: int(item[0].partition(":")[0] or 0))
    ]
    manifest = {
        "format_version": FORMAT_VERSION,
        "study": study["name"],
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "code": {
            "version": metadata.version("claimflow"),
            "commit": _commit(),
            "sha256": digest(merged("code")),
            "files": merged("code"),
        },
        "libraries": merged("libraries") | {"python": platform.python_version()},
        "platform": f"{platform.system()} {platform.machine()}",
        "seeds": {"study": study["seed"]}
        | {id: r["settings"]["seed"] for id, r in records.items() if "seed" in r["settings"]},
        "inputs": inputs,
        "results": merged("outputs") | {STUDY: sha256(folder / STUDY)},
    }
    write_json(manifest, folder / MANIFEST)


def _commit() -> str | None:
    """Of the checkout, or the one that pip installed from. The hashes, not this, say what code ran."""
    if (ROOT / ".git").exists() and (git := shutil.which("git")):
        found = subprocess.run(
            [git, "-C", ROOT, "rev-parse", "--verify", "-q", "HEAD"], capture_output=True, text=True
        )
        return found.stdout.strip() or None
    origin = json.loads(metadata.distribution("claimflow").read_text("direct_url.json") or "{}")
    return origin.get("vcs_info", {}).get("commit_id")


def _source(study: dict[str, Any], key: str) -> dict[str, Any]:
    """The table or lookup that a key such as `policies.lookups.0` stands for."""
    table, _, index = key.partition(".lookups.")
    found: dict[str, Any] = study["data"][table]
    return found["lookups"][int(index)] if index else found
