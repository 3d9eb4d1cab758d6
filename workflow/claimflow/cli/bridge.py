"""What the Snakefile and its rules see of a study.

claimflow decides what is stale, from content, and Snakemake schedules it. A stale job's ticket is
newer than its outputs. A current job's ticket is `ancient`, and so is any input that only looks newer.
"""

import os
import shlex
import sys
import time
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

from snakemake.io import ancient

from claimflow.cli import terminal
from claimflow.errors import ClaimflowError, StudyError
from claimflow.provenance.folder import ResultsFolder
from claimflow.provenance.jobs import Job
from claimflow.provenance.plan import plan_jobs
from claimflow.provenance.staleness import assess
from claimflow.provenance.tickets import issue_tickets, take_over
from claimflow.provenance.workflow import DEMO, script_of
from claimflow.study.load import StudyFile, read_study
from claimflow.study.tables import RECORDS

# Cleaning holds a file as text and as typed columns at once, and a gzipped file expands about sevenfold.
MEMORY_PER_RAW_BYTE = 60
opened: list["Run"] = []
"""The runs of this process. They hold their locks until it ends."""


def open_study(workflow: Any, config: Mapping[str, Any]) -> "Run":
    """Reads, checks and plans the study. A fault in it ends Snakemake with our message alone."""
    try:
        run = Run(read_study(_study_path(workflow, config)), planning=workflow.is_main_process)
    except ClaimflowError as error:
        terminal.refuse(error)
    opened.append(run)
    return run


def _study_path(workflow: Any, config: Mapping[str, Any]) -> Path:
    # Snakemake has parsed a --configfile by its own rules, so only the file's name is taken from it.
    files = workflow.overwrite_configfiles
    if isinstance(named := config.get("study"), str):
        path = Path(
            unquote(named.removeprefix("file://"), errors="surrogateescape")
            if named.startswith("file://")
            else named
        )
    elif len(files) > 1:
        raise StudyError("Give one --configfile. Studies are never merged.")
    else:
        path = Path(files[0]) if files else DEMO
    if workflow.modifier.is_main_snakefile() and (extra := set(workflow.config_settings.config) - {"study"}):
        raise StudyError(
            f"--config {min(extra)}=… would change results without a trace. Put it in the study file."
        )
    return Path(os.path.relpath(path)) if path.absolute().is_relative_to(Path.cwd()) else path


class Run:
    def __init__(self, file: StudyFile, planning: bool) -> None:
        self.file, self.folder = file, ResultsFolder.of(file.study.name)
        self.tables = [name for name in file.study.data.tables() if name in RECORDS]
        self.stale: dict[str, list[str]] = {}
        self._outputs: dict[str, tuple[str, ...]] = {}
        self.lock: IO[str] | None = None
        if not planning:
            # On a cluster node Snakemake reads the Snakefile again, only to run the job that it is told to.
            self.jobs = plan_jobs(file)
            return
        if not self.folder.work.exists():
            assess(file, self.folder)  # a study that is refused leaves no folder behind
        self.lock = self.folder.lock()
        try:
            token = take_over(self.folder)
            plan = assess(file, self.folder)
            issue_tickets(plan, self.folder, token)
        except OSError as error:
            raise self.folder.unwritable(error) from None
        self.jobs, self.stale = plan.jobs, plan.stale

    def inputs(self, rule: str) -> Callable[[Any], list[str]]:
        """The job's ticket, then the results of the jobs that it needs."""

        def for_job(wildcards: Any) -> list[str]:
            id = _id(rule, wildcards.get("name"))
            if id not in self.jobs:
                terminal.refuse(StudyError(f"The study has nothing that makes this result ({id})."))
            needed = [file for need in self.jobs[id].needs for file in self._files(self.jobs[need])]
            ticket, outputs = self.folder.ticket_path(id), self._files(self.jobs[id])
            if id in self.stale:
                _make_older(outputs, than=ticket)
                return [str(ticket), *needed]
            # Snakemake passes no rerun on through an `ancient` file, so only a misleading date is marked so.
            built = min(map(_modified, outputs))
            return [
                ancient(str(ticket)),
                *(ancient(file) if _modified(file) > built else file for file in needed),
            ]

        return for_job

    def outputs(self, rule: str, *files: str) -> list[str]:
        """The results that every job of the rule writes. A method may add others beside them."""
        self._outputs[rule] = files
        return [f"{self.folder.root}/{file}" for file in files]

    def log(self, rule: str) -> str:
        named = any("{name}" in file for file in self._outputs[rule])
        return str(self.folder.log_path(_id(rule, "{name}" if named else None)))

    def script(self, rule: str) -> str:
        """Not `script:`, which fails when the interpreter's path has a space.

        No user's text is in the command.
        """
        return f"CLAIMFLOW_THREADS={{threads}} {_command(rule)} {{input[0]:q}} > {{log:q}} 2>&1"

    def archive_command(self) -> str:
        return _command("archive_results", str(self.file.folder / Path(self.file.document.source).name))

    def memory(self, megabytes: int) -> int:
        """For a job that reads the clean tables: a start, plus a share that grows with the raw files."""
        return megabytes + self._raw_bytes * MEMORY_PER_RAW_BYTE // 2**20

    def results_of(self, *rules: str) -> list[str]:
        return [file for job in self.jobs.values() if job.rule in rules for file in self._files(job)]

    def report_ending(self) -> None:
        terminal.ending(self.folder, self.jobs)

    @cached_property
    def _raw_bytes(self) -> int:
        sizes = (
            (path, path.stat().st_size)
            for job in self.jobs.values()
            for paths in job.raw.values()
            for path in paths
        )
        return sum(
            size if path.suffix in (".gz", ".zip", ".parquet", ".xlsx") else size // 7 for path, size in sizes
        )

    def _files(self, job: Job) -> list[str]:
        return [f"{self.folder.root}/{file.format(name=job.name)}" for file in self._outputs[job.rule]]


def _command(script: str, *arguments: str) -> str:
    words = [sys.executable, "-P", str(script_of(script)), *arguments]
    return shlex.join(words).replace("{", "{{").replace("}", "}}")


def _id(rule: str, name: str | None) -> str:
    return f"{rule}/{name}" if name else rule


def _modified(file: str) -> float:
    return path.stat().st_mtime if (path := Path(file)).exists() else 0


def _make_older(files: list[str], than: Path) -> None:
    """A copy or a wrong clock can leave results dated after their new ticket."""
    limit = min(than.stat().st_mtime, time.time()) - 2
    for file in map(Path, files):
        if file.exists() and file.stat().st_mtime > limit:
            os.utime(file, (limit, limit))
