"""Writing an archive: one zip, whole or absent, and never over another file."""

import hashlib
import json
import os
import re
import zipfile
from collections.abc import Mapping
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from claimflow.archive.bundle import CHECKSUMS, Bundle, checksums
from claimflow.errors import ClaimflowError
from claimflow.provenance.folder import ResultsFolder
from claimflow.provenance.manifest import MANIFEST
from claimflow.provenance.staleness import assess
from claimflow.study.load import StudyFile

# What a summary may hold. A file that is not named here stays out, so a new kind cannot leak by oversight.
SUMMARY = re.compile(
    r"""index\.html | findings\.json | study\.yaml | reports/.* | provenance/.*
    | clean/(parts/\w+/)?(reconciliation|sources|notes)\.csv
    | eda/(profile|totals|one_way|by_period|earned|associations)\.csv
    | eda/(claim_sizes|claim_size_quantiles|notes)\.csv
    | (models|plans)/[^/]+/(
        model\.json | rating_plan\.xlsx
        | (coefficients|relativities|balance|metrics|lift|lorenz|by_factor|notes|validation_notes)\.csv
    )
    | costs/(adjustments|notes)\.csv
    | clusters/[^/]+/(assignments|merges|holdout|notes)\.csv
    | triangles/[^/]+/(triangles|later|earned|notes)\.csv
    | reserves/[^/]+/posterior/.*
    | reserves/[^/]+/(by_origin|totals|portfolio|development|expected|diagnostics|parameters|notes)\.csv""",
    re.VERBOSE,
)
PACKED_ALREADY = (".parquet", ".gz", ".zip", ".xlsx")


def archive_study(
    file: StudyFile, folder: ResultsFolder, output: Path | None, *, with_inputs: bool, summary_only: bool
) -> Path:
    """The caller holds the folder's lock."""
    if with_inputs and summary_only:
        raise ClaimflowError(
            "--summary-only leaves row-level data out, and --with-inputs puts it in. Give one."
        )
    plan = assess(file, folder)
    if plan.stale:
        id, reasons = next(iter(plan.stale.items()))
        raise ClaimflowError(
            f"{folder.root}: the results are stale or incomplete ({plan.jobs[id].title}: "
            f"{reasons[0]}), so they "
            "are not archived. Run the study first; claimflow status lists all that is stale."
        )
    manifest = Bundle(folder.root).manifest
    sources: dict[str, tuple[Path, str | None]] = {
        name: (folder.root / name, sha) for name, sha in manifest["results"].items()
    }
    for path in map(folder.record_path, plan.jobs.keys() - {"write_manifest"}):
        sources[path.relative_to(folder.root).as_posix()] = path, None
    if summary_only:
        sources = {name: source for name, source in sources.items() if SUMMARY.fullmatch(name)}
    if with_inputs:
        raw = {key: iter(paths) for job in plan.jobs.values() for key, paths in job.raw.items()}
        kept: dict[str, str] = {}
        for number, entry in enumerate(manifest["inputs"], 1):
            path = next(raw[entry["source"]])
            name = f"inputs/{number}/" + "".join(
                c if c.isprintable() and c != "\\" else "_" for c in path.name
            )
            entry["archived_as"] = kept.setdefault(entry["sha256"], name)
            sources.setdefault(entry["archived_as"], (path, entry["sha256"]))
    manifest["archive"] = {"summary_only": summary_only, "with_inputs": with_inputs}
    if not (summary_only or with_inputs):
        manifest["archive"]["study_folder"] = str(file.folder.resolve())  # where `reproduce` looks first
    output = output or unused(Path("archives") / f"{file.study.name}-{datetime.now(UTC):%Y%m%d-%H%M%S}.zip")
    _publish(sources, manifest, output)
    return output


def unused(path: Path) -> Path:
    """The path, or the first of its numbered siblings that is free."""
    siblings = (path.with_stem(f"{path.stem}-{number}") if number > 1 else path for number in count(1))
    return next(sibling for sibling in siblings if not os.path.lexists(sibling))


def _publish(sources: Mapping[str, tuple[Path, str | None]], manifest: dict, output: Path) -> None:
    exists = ClaimflowError(f"{output}: it exists, and an archive never overwrites. Choose another --output.")
    if os.path.lexists(output):
        raise exists
    partial = output.with_name(f".{output.name[:100]}.{os.getpid()}.partial")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
        try:
            with partial.open("wb") as file:
                with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
                    _fill(archive, sources, manifest)
                os.fsync(file.fileno())
            try:
                os.link(partial, output)  # unlike a rename, it fails if the name was taken meanwhile
            except OSError:  # it was, or the file system has no links
                if os.path.lexists(output):
                    raise exists from None
                partial.rename(output)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise ClaimflowError(f"{output}: the archive cannot be written: {error.strerror}.") from None


def _fill(archive: zipfile.ZipFile, sources: Mapping[str, tuple[Path, str | None]], manifest: dict) -> None:
    files = manifest["archive"]["files"] = {}
    for name, (path, expected) in sorted(sources.items()):
        member, digest = zipfile.ZipInfo.from_file(path, name, strict_timestamps=False), hashlib.sha256()
        member.compress_type = zipfile.ZIP_STORED if name.endswith(PACKED_ALREADY) else zipfile.ZIP_DEFLATED
        with path.open("rb") as source, archive.open(member, "w") as target:
            while block := source.read(1 << 20):
                digest.update(block)
                target.write(block)
        files[name] = digest.hexdigest()
        if expected not in (None, files[name]):
            raise ClaimflowError(f"{path}: it changed while it was being archived. Run the study again.")
    text = (json.dumps(manifest, indent=1, sort_keys=True) + "\n").encode()
    archive.writestr(MANIFEST, text)
    archive.writestr(CHECKSUMS, checksums(files | {MANIFEST: hashlib.sha256(text).hexdigest()}))
