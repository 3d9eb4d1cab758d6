"""All the jobs of a study: its stages, the pages that show them, and the manifest."""

from dataclasses import replace
from graphlib import TopologicalSorter
from typing import Any

from claimflow.provenance.jobs import (
    FROM_FILE,
    Job,
    cut_job,
    cut_of,
    data_jobs,
    own_settings,
    pricing_jobs,
    provenance,
    reserving_jobs,
)
from claimflow.study.load import StudyFile
from claimflow.study.resolve import plain, resolved

PAGES = {
    "data": "Data and cleaning",
    "eda": "Exploring the data",
    "costs": "Development and trend of costs",
    "clusters": "Territories",
    "models": "Models",
    "plans": "Rating plans",
    "validation": "Validation of models and plans",
    "reserves": "Reserves",
    "recovery": "Recovering the simulated truth",
}


def plan_jobs(file: StudyFile) -> dict[str, Job]:
    """By id, each after those that it needs."""
    study = file.study
    jobs = [*data_jobs(file), *pricing_jobs(study), *reserving_jobs(study)]
    jobs += _report_jobs(file, jobs)
    everything = tuple(job.id for job in jobs)
    jobs.append(Job("write_manifest", "manifest", {"study": resolved(file)}, everything))
    by_id = {
        job.id: replace(job, settings=plain(job.settings), needs=tuple(sorted(set(job.needs))))
        for job in jobs
    }
    return {
        id: by_id[id] for id in TopologicalSorter({id: job.needs for id, job in by_id.items()}).static_order()
    }


def _report_jobs(file: StudyFile, jobs: list[Job]) -> list[Job]:
    study, triangles = file.study, file.study.data.triangles

    def ids(*rules: str) -> tuple[str, ...]:
        return tuple(job.id for job in jobs if job.rule in rules)

    cuts = {name: cut_of(study, reserve) for name, reserve in study.reserves.items()}
    dates = {
        "records": study.valuation_date,
        "triangles": triangles and (triangles.valuation_date or study.valuation_date),
    }
    reserves = {
        name: plain(own_settings(reserve)) | {"triangles": cuts[name]}
        for name, reserve in study.reserves.items()
    }
    models = {"models": study.models, "split": study.split, "large_loss_cap": study.cleaning.large_loss_cap}
    fits = ids("fit_model", "validate_model")
    pages: dict[str, tuple[dict[str, Any], tuple[str, ...]]] = {
        "data": ({"cleaning": study.cleaning, "valuation_dates": dates}, ids("reconcile_data")),
        "eda": ({}, ids("explore_data")),
        "costs": ({"costs": study.costs}, ids("adjust_costs")),
        "clusters": ({"clusters": study.clusters}, ids("learn_cluster")),
        "models": (
            models
            | {"has_amounts": study.has_claim_costs(), "costs": study.costs, "clusters": study.clusters},
            fits,
        ),
        "plans": (
            {"plans": study.plans, "large_loss_cap": study.cleaning.large_loss_cap, "costs": study.costs},
            ids("build_plan"),
        ),
        "validation": (models | {"plans": study.plans}, fits + ids("build_plan")),
        "reserves": (
            {"reserves": reserves, "valuation_dates": dates},
            ids("estimate_reserve") + tuple(map(cut_job, cuts.values())),
        ),
    }
    if provenance(study).get("records") == "simulated":
        own = {name: reserve for name, reserve in reserves.items() if cuts[name] != FROM_FILE}
        settings = {
            "models": study.models,
            "clusters": study.clusters,
            "reserves": own,
            "valuation_dates": dates,
        }
        needs = ids("simulate_insurer", "reconcile_data", "fit_model", "learn_cluster")
        pages["recovery"] = (settings, needs + tuple(f"estimate_reserve/{name}" for name in own))
    pages = {name: page for name, page in pages.items() if page[1]}
    common = {"name": study.name, "provenance": provenance(study)}
    reports = [
        Job(
            f"write_report/{name}",
            f"{name} report",
            common | settings | {"title": PAGES[name]},
            needs,
            notebook=name,
        )
        for name, (settings, needs) in pages.items()
    ]
    summed = [page for name, page in pages.items() if name != "recovery"]
    summary = common | {key: value for settings, _ in summed for key, value in settings.items()}
    summary |= {"title": "Summary", "pages": [[name, PAGES[name]] for name in pages]}
    return [
        *reports,
        Job(
            "write_index",
            "summary page",
            summary,
            tuple(id for _, needs in summed for id in needs),
            notebook="index",
        ),
    ]
