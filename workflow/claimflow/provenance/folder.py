"""A study's results folder: the record kept for each job, the locks, and the removal of old results."""

import errno
import fcntl
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any, Self

from claimflow.errors import ClaimflowError
from claimflow.provenance.hashes import read_json

Record = dict[str, Any]
"""What a job was made from (`settings`, `raw`, `code`, `libraries`, `needs`) and its `outputs`' hashes."""
PREVIOUS = "previous"
DISK_FULL = "The disk is full, or a quota is used up. Free some space and run the same command again."


def is_disk_full(error: Exception) -> bool:
    """Libraries that write through C pass on only the system's words."""
    return any(os.strerror(code) in str(error) for code in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG))


@dataclass(frozen=True)
class ResultsFolder:
    root: Path

    @classmethod
    def of(cls, study: str) -> Self:
        return cls(Path("results") / study)

    @property
    def work(self) -> Path:
        """Tickets, locks, caches and unfinished files. It can be deleted between runs."""
        return self.root / ".work"

    def record_path(self, job: str) -> Path:
        return self.root / "provenance" / f"{job}.json"

    def ticket_path(self, job: str) -> Path:
        return self.work / "tickets" / f"{job}.json"

    def failure_path(self, job: str) -> Path:
        return self.work / "failures" / f"{job}.txt"

    def failure(self, job: str) -> str:
        """Why the job failed in the latest run, if it did."""
        path = self.failure_path(job)
        return path.read_text(encoding="utf-8", errors="replace") if path.exists() else ""

    def log_path(self, job: str, suffix: str = ".log") -> Path:
        return self.root / "logs" / f"{job}{suffix}"

    def record(self, job: str) -> Record | None:
        record = read_json(self.record_path(job))
        return record if isinstance(record, dict) and "outputs" in record else None

    def recorded_jobs(self) -> list[str]:
        top = self.root / "provenance"
        return sorted(path.relative_to(top).as_posix().removesuffix(".json") for path in top.rglob("*.json"))

    def lock(self) -> IO[str]:
        """Held while the file is open.

        The system releases it when a run dies, so there is nothing to unlock.
        """
        try:
            self.work.mkdir(parents=True, exist_ok=True)
            file = (self.work / "lock").open("w")
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise ClaimflowError(
                f"{self.root}: another run of this study is under way. Wait for it, or stop it."
            ) from None
        except OSError as error:
            raise self.unwritable(error) from None
        return file

    def unwritable(self, error: OSError) -> ClaimflowError:
        cause = (
            DISK_FULL if is_disk_full(error) else f"{error.strerror}. Run in a folder that you can write to."
        )
        return ClaimflowError(f"{self.root}: results cannot be written. {cause}")

    @contextmanager
    def changing(self) -> Iterator[None]:
        """Held briefly by whoever changes results, so that a job left over from a killed run
        cannot interleave.
        """
        with (self.work / "changing").open("w") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            yield

    def withdraw(self, job: str) -> None:
        """Removes what a job once wrote, and nothing that it did not."""
        record = self.record(job)
        for name in record["outputs"] if record else ():
            # The folder may have come from someone else, and its records with it.
            if (path := self.root / name).parent.resolve().is_relative_to(self.root.resolve()):
                path.unlink(missing_ok=True)
                self._prune(path.parent)
        self.record_path(job).unlink(missing_ok=True)

    def tidy(self, dropped: list[str], stale_pages: list[str]) -> None:
        """Clears out jobs that left the study, and takes down pages that no longer tell the truth."""
        if "write_manifest" in stale_pages and self.record("write_manifest"):
            shutil.rmtree(self.root / PREVIOUS, ignore_errors=True)
            for page in (*self.root.glob("index.html"), *self.root.glob("reports/*.html")):
                (copy := self.root / PREVIOUS / page.relative_to(self.root)).parent.mkdir(
                    parents=True, exist_ok=True
                )
                shutil.copyfile(page, copy)
        for job in (*dropped, *stale_pages):
            self.withdraw(job)
        for job in dropped:
            for suffix in (".log", ".timing.json"):
                self.log_path(job, suffix).unlink(missing_ok=True)

    def _prune(self, folder: Path) -> None:
        with suppress(OSError):
            while folder != self.root:
                folder.rmdir()
                folder = folder.parent
