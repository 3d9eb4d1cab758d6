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


def init(folder: Path) -> None:
    study = folder / "study.yaml"
    if study.exists():
        raise ClaimflowError(f"{study}: it exists, and is left as it is. Name another folder.")
    text = DEMO.read_text(encoding="utf-8").partition("\n")[2]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(WORKFLOW / "schemas" / SCHEMA, folder / SCHEMA)
        study.write_text(f"# yaml-language-server: $schema={SCHEMA}\n{text}", encoding="utf-8")
    except OSError as error:
        raise ClaimflowError(f"{folder}: the study cannot be written here: {error.strerror}.") from None
    say(f"Wrote {study}. Next:\n  cd {shlex.quote(str(folder))}\n  claimflow run study.yaml")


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
