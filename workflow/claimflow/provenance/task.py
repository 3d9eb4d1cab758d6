"""Running one job: its ticket in, its results published whole, and its record written last."""

import json
import re
import resource
import shutil
import sys
import tempfile
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from claimflow.errors import ClaimflowError
from claimflow.provenance.changes import own_reasons
from claimflow.provenance.folder import DISK_FULL, PREVIOUS, Record, ResultsFolder, is_disk_full
from claimflow.provenance.hashes import digest, read_json, sha256, write_json


@dataclass(frozen=True)
class Task:
    """What a rule's script is given."""

    name: str
    settings: dict[str, Any]
    folder: ResultsFolder
    inputs: dict[str, Record]
    """The records of the jobs that it needs."""
    raw: dict[str, list[str]]
    staging: Path

    def setting(self, kind: Any, key: str) -> Any:
        """A part of the job's slice of the study, typed. None if it was not given."""
        from pydantic import TypeAdapter

        return TypeAdapter(kind).validate_python(self.settings[key]) if key in self.settings else None

    def readable(self) -> set[str]:
        return {name for record in self.inputs.values() for name in record["outputs"]}

    def result(self, name: str) -> Path:
        """A file or folder of a job that it needs. Reading any other would hide a reason to rerun."""
        if not any(known == name or known.startswith(f"{name}/") for known in self.readable()):
            raise LookupError(f"{name} is not a result of any job that this one needs")
        return self.folder.root / name

    def result_if_needed(self, folder: str) -> Path | None:
        return self.result(folder) if any(name.startswith(f"{folder}/") for name in self.readable()) else None

    def files(self) -> dict[str, list[Path]]:
        """The raw files, by table and lookup."""
        files = {key: [Path(path) for path in paths] for key, paths in self.raw.items()}
        for name, table in self.settings["data"].items():
            lookups = {f"{name}.lookups.{i}": lookup for i, lookup in enumerate(table["lookups"])}
            for key, source in ({name: table} | lookups).items():
                if key not in files:
                    files[key] = [self.result(f"raw/{source['path'].removeprefix('builtin:')}")]
        return files

    def output(self, name: str = "") -> Path:
        """A folder to write in. Its files become results only if the job succeeds."""
        (self.staging / name).mkdir(parents=True, exist_ok=True)
        return self.staging / name


def run(script: Callable[[Task], None]) -> None:
    """The entry point of every script, which is given the path of its ticket."""
    # The script's imports are behind us, and they kept one core busy.
    started, ticket = time.perf_counter() - time.process_time(), json.loads(Path(sys.argv[1]).read_bytes())
    folder, job = ResultsFolder(Path(ticket["root"])), ticket["job"]
    try:
        _run(script, ticket, folder)
    except Exception as error:
        message = _explained(error, folder, job)
        with suppress(OSError):
            if _is_current(ticket, folder):
                folder.failure_path(job).parent.mkdir(parents=True, exist_ok=True)
                folder.failure_path(job).write_text(message, encoding="utf-8")
        sys.exit(message)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    timing = {"seconds": round(time.perf_counter() - started, 2), "peak_megabytes": round(megabytes)}
    write_json(timing, folder.log_path(job, ".timing.json"))


def _run(script: Callable[[Task], None], ticket: dict[str, Any], folder: ResultsFolder) -> None:
    job = ticket["job"]
    with folder.changing():
        _require_current(ticket, folder)
        folder.log_path(job, ".quarantine.csv").unlink(missing_ok=True)
        # The first job to start does this, so that a dry run or a refused study changes nothing.
        if chores := read_json(folder.work / "tidy.json"):
            folder.tidy(**chores)
            (folder.work / "tidy.json").unlink()
        folder.withdraw(job)
    inputs = _current_records(ticket["needs"], folder)
    (folder.work / "staging").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.work / "staging", ignore_cleanup_errors=True) as temporary:
        staging = Path(temporary)
        script(
            Task(
                job.partition("/")[2],
                ticket["fingerprint"]["settings"],
                folder,
                inputs,
                ticket["raw"],
                staging,
            )
        )
        _require_same_raw(ticket)
        written = sorted(
            path.relative_to(staging).as_posix() for path in staging.rglob("*") if path.is_file()
        )
        record = ticket["fingerprint"] | {
            "needs": {need: digest(record["outputs"]) for need, record in inputs.items()},
            "outputs": {name: sha256(staging / name) for name in written},
        }
        with folder.changing():
            _require_current(ticket, folder)
            for name in written:
                (folder.root / name).parent.mkdir(parents=True, exist_ok=True)
                (staging / name).replace(folder.root / name)
            write_json(record, folder.record_path(job))
            if job == "write_manifest":
                shutil.rmtree(folder.root / PREVIOUS, ignore_errors=True)
    print(f"{job} wrote:", *written, sep="\n  ")


def _current_records(needs: list[str], folder: ResultsFolder) -> dict[str, Record]:
    """Whatever Snakemake was told to skip or touch, no job builds on a stale result."""
    record = cache(folder.record)
    waiting, checked = list(needs), set()
    while waiting:
        if (job := waiting.pop()) in checked:
            continue
        checked.add(job)
        found, planned = record(job), read_json(folder.ticket_path(job))
        made_from = {need: digest((record(need) or {}).get("outputs")) for need in planned["needs"]}
        if found is None or own_reasons(found, planned["fingerprint"]) or found["needs"] != made_from:
            raise ClaimflowError(f"It needs {job}, which is stale and was not run. Run again with no flags.")
        waiting += planned["needs"]
    return {need: record(need) or {} for need in needs}


def _is_current(ticket: dict[str, Any], folder: ResultsFolder) -> bool:
    return bool(read_json(folder.work / "run.json") == ticket["run"])


def _require_current(ticket: dict[str, Any], folder: ResultsFolder) -> None:
    if not _is_current(ticket, folder):
        raise ClaimflowError("A later run has taken over, so this job's results are discarded.")


def _require_same_raw(ticket: dict[str, Any]) -> None:
    for key, paths in ticket["raw"].items():
        for path, planned in zip(paths, ticket["planned_hashes"][key], strict=True):
            if sha256(Path(path)) != planned:
                raise ClaimflowError(f"{path}: the file changed while it was being read. Run again.")


def _explained(error: Exception, folder: ResultsFolder, job: str) -> str:
    if isinstance(error, ClaimflowError):
        if (rows := getattr(error, "evidence", None)) is None:
            return str(error)
        from claimflow.data.store import write_csv

        write_csv(rows, path := folder.log_path(job, ".quarantine.csv"))
        return f"{error}\nThe rows are in {path}."
    if is_disk_full(error):
        return DISK_FULL
    if isinstance(error, MemoryError):
        return "The job ran out of memory. Run fewer jobs at once (--cores 1), or use a larger machine."
    with suppress(OSError):
        traceback.print_exception(error)
    plain = re.sub(r"\x1b\[[0-9;]*m", "", str(error))  # a notebook's errors come in colour
    last_line = (plain.strip().splitlines() or [""])[-1]
    return (
        f"An unexpected {type(error).__name__}: {last_line[:300]}\nThis is a fault in claimflow; the log has "
        "the details."
    )
