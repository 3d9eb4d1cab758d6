"""Commands on a study that run no job."""

import shlex
import shutil
from pathlib import Path

from claimflow.cli.terminal import say
from claimflow.errors import ClaimflowError
from claimflow.notes import counted
from claimflow.provenance.folder import ResultsFolder
from claimflow.provenance.staleness import assess
from claimflow.provenance.workflow import DEMO, WORKFLOW
from claimflow.study.load import read_study

SCHEMA = "study.schema.json"


def init(folder: Path, files: list[Path]) -> None:
    study = folder / "study.yaml"
    if folder.is_file():
        raise ClaimflowError(
            f"{folder}: this is a file. Name the new folder first: claimflow init FOLDER --from FILE…"
        )
    if study.exists():
        raise ClaimflowError(f"{study}: it exists, and is left as it is. Name another folder.")
    if files:
        from claimflow.onboard.draft import draft

        text = draft(files, folder)
    else:
        text = DEMO.read_text(encoding="utf-8").partition("\n")[2]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(WORKFLOW / "schemas" / SCHEMA, folder / SCHEMA)
        study.write_text(f"# yaml-language-server: $schema={SCHEMA}\n{text}", encoding="utf-8")
    except OSError as error:
        raise ClaimflowError(f"{folder}: the study cannot be written here: {error.strerror}.") from None
    say(f"Wrote {study}." + " Read it: its roles, factors and models are guesses." * bool(files))
    for line in text.splitlines():
        if "# DECIDE" in line:
            say(f"  {line.strip()}")
    steps = ("check", "run") if files else ("run",)
    say("Next:" + "".join(f"\n  claimflow {step} {shlex.quote(str(study))}" for step in steps))


def check(path: Path) -> bool:
    from claimflow.onboard.check import check

    found = check(path)
    for title, lines in (("Read", found.read), ("Warnings", found.warnings), ("Problems", found.problems)):
        if lines:
            say(f"{title}:" + "".join("\n  - " + line.replace("\n", "\n  ") for line in dict.fromkeys(lines)))
    if not found.problems:
        say("No problem was found: the study can run.")
        return True
    say(
        f"{counted(len(found.problems), 'problem')} to mend."
        + " Some checks can run only after that." * found.unchecked
    )
    return False


def status(path: Path) -> None:
    file = read_study(path)
    plan = assess(file, folder := ResultsFolder.of(file.study.name))
    if not plan.stale:
        say(f"{folder.root} is up to date.")
        return
    say(f"{folder.root}: {len(plan.stale)} of {counted(len(plan.jobs), 'job')} must run.")
    for id, reasons in plan.stale.items():
        failure = folder.failure(id)
        failed = f" (its last run failed: {failure.splitlines()[0]})" if failure else ""
        say(f"  {plan.jobs[id].title}: {'; '.join(reasons)}{failed}")
    if gone := sorted({id.partition("/")[2] or id.replace("_", " ") for id in plan.dropped}):
        say(f"No longer in the study, so the next run removes their results: {', '.join(gone)}.")
