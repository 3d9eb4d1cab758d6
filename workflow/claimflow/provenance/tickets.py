"""Handing the plan to Snakemake. Each job has a ticket: a file with all that it may know of the study."""

import shutil
import uuid

from claimflow.provenance.folder import ResultsFolder
from claimflow.provenance.hashes import write_json
from claimflow.provenance.staleness import Assessment

PAGE_RULES = ("write_report", "write_index", "write_manifest")


def take_over(folder: ResultsFolder) -> str:
    """Disowns any job that outlived an earlier run, and returns the token of this one."""
    token = uuid.uuid4().hex
    with folder.changing():
        write_json(token, folder.work / "run.json")
    for leftovers in ("staging", "failures", "tickets"):
        shutil.rmtree(folder.work / leftovers, ignore_errors=True)
    return token


def issue_tickets(plan: Assessment, folder: ResultsFolder, token: str) -> None:
    """Current jobs get one too, in case the user forces them."""
    for id, job in plan.jobs.items():
        fingerprint = plan.fingerprints[id]
        ticket = {
            "run": token,
            "job": id,
            "root": str(folder.root),
            "needs": job.needs,
            "raw": {key: [str(path) for path in paths] for key, paths in job.raw.items()},
            "planned_hashes": {key: list(hashes.values()) for key, hashes in fingerprint["raw"].items()},
            "fingerprint": fingerprint,
        }
        write_json(ticket, folder.ticket_path(id))
    stale_pages = [id for id in plan.stale if plan.jobs[id].rule in PAGE_RULES]
    write_json({"dropped": plan.dropped, "stale_pages": stale_pages}, folder.work / "tidy.json")
    plan.cache.save()
