"""Laying an archived study out afresh. Only its settings and its raw files are taken from the archive."""

import shutil
from pathlib import Path

from claimflow.archive.bundle import Bundle, Damaged, is_inside
from claimflow.archive.verify import faults
from claimflow.errors import ClaimflowError, listed
from claimflow.provenance.hashes import sha256
from claimflow.provenance.manifest import STUDY
from claimflow.study.load import StudyFile, parse_study
from claimflow.study.resolve import as_yaml, at, plain
from claimflow.study.tables import Source


def lay_out(bundle: Bundle, target: Path, inputs: Path | None) -> str:
    """Writes the study and its inputs into a new folder, and returns the study's name."""
    if wrong := faults(bundle):
        raise ClaimflowError(
            f"{bundle.path}: it is not as it was written ({listed(wrong)}). See claimflow verify."
        )
    file = parse_study(bundle.read(STUDY), f"{bundle.path}: {STUDY}", target)
    values, copies = plain(file.study), {}
    for key, source in file.sources().items():
        if source.builtin:
            continue
        label = ".".join(map(str, key[1:]))
        entries = [entry for entry in bundle.manifest["inputs"] if entry["source"] == label]
        for number, entry in enumerate(entries):
            name = entry["file"].lstrip(".") or "data"
            if "/" in entry["file"] or not is_inside(name):
                raise Damaged(f"{bundle.path}: the input '{name}' would lead outside its folder.")
            copies[f"inputs/{label}/{number:06d}/{name}"] = entry.get("archived_as") or _found(
                bundle, file, source, entry["sha256"], inputs
            )
        at(values, key)["path"] = f"inputs/{label}/*/*"
    try:
        target.mkdir(parents=True)
        for name, origin in copies.items():
            (target / name).parent.mkdir(parents=True)
            with (
                bundle.open(origin) if isinstance(origin, str) else origin.open("rb") as content,
                (target / name).open("xb") as copy,
            ):
                shutil.copyfileobj(content, copy)
        (target / STUDY).write_text(as_yaml(values), encoding="utf-8")
    except OSError as error:
        raise ClaimflowError(f"{target}: {error.strerror}. Name a new folder with --output.") from None
    return file.study.name


def _found(bundle: Bundle, file: StudyFile, source: Source, sha: str, inputs: Path | None) -> Path:
    """A file of this machine is used only if it has the very content that the archive was made from."""
    recorded = Path(str(bundle.manifest.get("archive", {}).get("study_folder", ".")))
    by_name = source.model_copy(update={"path": Path(source.path).name})
    candidates = [
        path
        for folder in ([inputs] if inputs else [recorded, Path(), bundle.path.parent])
        for each in (source, by_name)
        for path in StudyFile(file.study, folder, file.document).files(each)
    ]
    for path in candidates:
        if sha256(path) == sha:
            return path
    cause = f"{candidates[0]} has changed since" if candidates else "it was not found"
    raise ClaimflowError(
        f"{bundle.path}: the archive does not hold its input {source.path}, and {cause}. "
        "Name the folder that has the original with --inputs."
    )
