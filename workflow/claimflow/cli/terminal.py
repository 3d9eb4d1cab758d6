"""What the terminal shows: progress, refusals, and the last lines of a run."""

import logging
import re
import sys
import textwrap
import time
from collections.abc import Iterable, Mapping
from typing import NoReturn, TextIO

from claimflow.errors import ClaimflowError, suggest
from claimflow.provenance.folder import PREVIOUS, ResultsFolder
from claimflow.provenance.hashes import read_json
from claimflow.provenance.jobs import Job

TARGETS = ("all", "clean_data", "eda", "clusters", "models", "plans", "reserves", "reports", "archive")
STOPPED = (
    "It was stopped from outside, perhaps for lack of memory, time or disk space.\n"
    "On a cluster, the scheduler's own account is in .snakemake/slurm_logs."
)
SAID_BETTER = ("CalledProcessError", "At least one job did not complete successfully")


def say(text: str = "", stream: TextIO | None = None) -> None:
    """Control characters in a user's text must not reach the terminal."""
    print("".join(c if c.isprintable() or c == "\n" else " " for c in text), file=stream, flush=True)


def refuse(error: ClaimflowError) -> NoReturn:
    say(f"Error: {error}", sys.stderr)
    raise SystemExit(2)


class Progress(logging.Filter):
    """Replaces Snakemake's account of each job by a line when it starts and one when it ends."""

    def __init__(self, runs: list) -> None:
        super().__init__()
        self._runs = runs
        self._running: dict[int, tuple[str, float]] = {}
        self._total = self.done = 0
        self.failed: list[str] = []

    def filter(self, record: logging.LogRecord) -> bool:
        fields, event = vars(record), str(getattr(record, "event", ""))
        jobs: Mapping[str, Job] = self._runs[-1].jobs if self._runs else {}
        if event == "run_info":
            rules = {job.rule for job in jobs.values()}
            self._total = sum(count for rule, count in fields["stats"].items() if rule in rules)
        elif event == "job_info":
            id = "/".join([fields["rule_name"], *fields["wildcards"].values()])
            if id in jobs:
                self._running[fields["jobid"]] = id, time.monotonic()
                say(f"{'':>9} {jobs[id].title} …")
        elif event == "job_finished" and fields["job_id"] in self._running:
            id, started = self._running.pop(fields["job_id"])
            self.done += 1
            say(
                f"{f'[{self.done}/{self._total}]':>9} {jobs[id].title}: done in "
                f"{time.monotonic() - started:.0f} s"
            )
        elif event == "job_error" and fields["jobid"] in self._running:
            id, _ = self._running.pop(fields["jobid"])
            self.failed.append(id)
            say(f"{'FAILED':>9} {jobs[id].title}")
        elif target := re.search(r"No rule to produce (.+?) \(if you", record.getMessage()):
            hint = "Name a result of this study." if "/" in target[1] else suggest(target[1], TARGETS)
            say(f"Error: there is no target '{target[1]}'. {hint}", sys.stderr)
            return False
        # Anything that is wrong with the command itself is still Snakemake's to say.
        if record.levelno < logging.ERROR or any(words in record.getMessage() for words in SAID_BETTER):
            return False
        return event == "error" or not (self._running or self.failed)


def ending(folder: ResultsFolder, jobs: Mapping[str, Job], failed: Iterable[str] = ()) -> None:
    """What failed, why and where its log is; or else the findings, and where the report is."""
    failures = dict.fromkeys(failed, STOPPED)
    failures |= {id: message for id in jobs if (message := folder.failure(id))}
    say()
    if failures and (folder.root / PREVIOUS).exists():
        say(f"The pages of the last complete run are in {folder.root / PREVIOUS}.")
    for id, message in failures.items():
        say(f"Failed: {jobs[id].title}\n{textwrap.indent(message, '  ')}\n  Log: {folder.log_path(id)}")
    if failures:
        return
    if folder.record("write_index") and (summary := read_json(folder.root / "findings.json")):
        for finding in summary["findings"]:
            say(textwrap.fill(finding, 110, initial_indent="- ", subsequent_indent="  "))
        if summary["attention"]:
            say(f"Needs attention: {len(summary['attention'])} (listed in the report).")
        say(f"\nReport: {(folder.root / 'index.html').absolute()}")
    else:
        say(f"Results: {folder.root.absolute()}")
