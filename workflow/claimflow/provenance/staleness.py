"""Which jobs must run, and why. Only content decides: never a timestamp, and never `.snakemake`."""

from dataclasses import dataclass
from pathlib import Path

from claimflow.data import preflight
from claimflow.errors import DataError, listed
from claimflow.provenance.changes import own_reasons
from claimflow.provenance.code import Fingerprinter
from claimflow.provenance.folder import Record, ResultsFolder
from claimflow.provenance.hashes import Cache, digest
from claimflow.provenance.jobs import Job
from claimflow.provenance.plan import plan_jobs
from claimflow.study.load import StudyFile


@dataclass(frozen=True)
class Assessment:
    jobs: dict[str, Job]
    fingerprints: dict[str, Record]
    stale: dict[str, list[str]]
    """The reasons for each job that must run."""
    dropped: list[str]
    """Jobs that have results here, but are no longer in the study."""
    cache: Cache


def assess(file: StudyFile, folder: ResultsFolder) -> Assessment:
    """Also checks the files and columns, so that no job starts on a study that cannot finish."""
    if problems := preflight.missing_files(file):
        raise file.error(problems + preflight.missing_columns(file))
    inside = [
        (
            (*key, "path"),
            f"{folder.root} is where this study writes, so a raw file there could be lost. Move it.",
        )
        for key, source in file.sources().items()
        if any(path.resolve().is_relative_to(folder.root.resolve()) for path in file.files(source))
    ]
    if inside:
        raise file.error(inside)
    jobs, cache = plan_jobs(file), Cache(folder.work / "cache.json")
    code, records = Fingerprinter(cache), {id: folder.record(id) for id in jobs}
    fingerprints: dict[str, Record] = {}
    stale: dict[str, list[str]] = {}
    for id, job in jobs.items():
        sources, libraries = code.of(job)
        raw = {key: _raw_hashes(paths, cache) for key, paths in job.raw.items()}
        fingerprints[id] = now = {
            "settings": job.settings,
            "raw": raw,
            "code": sources,
            "libraries": libraries,
        }
        if (record := records[id]) is None:
            stale[id] = ["not built yet"]
            continue
        reasons = own_reasons(record, now) or _damage(record, folder.root, cache)
        if not reasons and (
            moved := [need for need in job.needs if need in stale or _rebuilt(record, need, records)]
        ):
            reasons = [f"it depends on {listed((jobs[need].title for need in moved), 3)}"]
        if reasons or set(record["needs"]) != set(job.needs):
            stale[id] = reasons or ["what it depends on changed"]
    if stale and (problems := preflight.missing_columns(file)):
        raise file.error(problems)
    return Assessment(
        jobs, fingerprints, stale, [id for id in folder.recorded_jobs() if id not in jobs], cache
    )


def _raw_hashes(paths: list[Path], cache: Cache) -> dict[str, str | None]:
    """The names count only where there are several files, because only then are they in the results."""
    try:
        return {
            f"{i}:{path.name}" if len(paths) > 1 else "": cache.sha256(path) for i, path in enumerate(paths)
        }
    except OSError as error:
        raise DataError(f"{error.filename}: the file cannot be read: {error.strerror}.") from None


def _damage(record: Record, root: Path, cache: Cache) -> list[str]:
    found = {name: cache.sha256(root / name) for name in record["outputs"]}
    return [
        f"{name} {'is missing' if sha is None else 'was changed outside claimflow'}"
        for name, sha in found.items()
        if sha != record["outputs"][name]
    ][:3]


def _rebuilt(record: Record, need: str, records: dict[str, Record | None]) -> bool:
    return bool(record["needs"].get(need) != digest((records[need] or {}).get("outputs")))
