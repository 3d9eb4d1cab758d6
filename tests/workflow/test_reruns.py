"""What reruns after each kind of change, by the jobs in Snakemake's own DAG."""

import os
import random
import shutil
import zipfile

import pytest
import yaml

from project import STUDY, Project, small_files
from support import write_study

PAGES = {"write_index", "write_manifest"}
PRICING_PAGES = PAGES | {"write_report/models", "write_report/validation"}
PLAN = {"build_plan/tariff", "write_report/plans"}
RESERVE_PAGES = PAGES | {"write_report/reserves"}
RESERVES = {f"estimate_reserve/{name}" for name in STUDY["reserves"]}
TRIANGLES = RESERVE_PAGES | RESERVES | {"clean_triangles", "reconcile_data", "write_report/data"}
LIBRARY = "code/workflow/claimflow"


def model(name):
    return {f"fit_model/{name}", f"validate_model/{name}"}


def test_a_moved_folder_with_shuffled_dates_and_no_snakemake_folder_is_current(project):
    shutil.rmtree(project.folder / ".snakemake")
    shutil.rmtree(project.results / ".work")
    dates = random.Random(0)
    for path in project.folder.rglob("*"):
        os.utime(path, (0, dates.uniform(1e9, 3e9)))
    assert "Nothing to do" in project.run()
    project.set("reserves.mack.sigma_rule", "log_linear")
    assert project.scheduled() == RESERVE_PAGES | {"estimate_reserve/mack"}


def test_touching_copying_commenting_and_reordering_run_nothing(project):
    (project.folder / "policies.csv").touch()
    shutil.copy(project.folder / "claims.csv", project.folder / "copy.csv")
    (project.folder / "copy.csv").replace(project.folder / "claims.csv")
    study = project.folder / "study.yaml"
    study.write_text("# A comment\n" + yaml.safe_dump(yaml.safe_load(study.read_text()), sort_keys=True))
    project.replace(f"{LIBRARY}/reserving/mack.py", "\nRULES", "\n# A comment\n\nRULES")
    project.replace(f"{LIBRARY}/pricing/glm.py", '"""The generalised', '"""Reworded. The generalised')
    project.replace("code/workflow/rules/data.smk", "rule clean_records:", "# A comment\nrule clean_records:")
    assert project.scheduled() == set()
    assert "is up to date" in project.claimflow("status", "study.yaml")


@pytest.mark.parametrize(
    ("key", "value", "jobs", "reason"),
    [
        (
            "models.severity.terms",
            [],
            model("severity") | PLAN | PRICING_PAGES,
            "model severity: factor zone removed",
        ),
        (
            "factors.driver_age.bands",
            [18, 40],
            model("frequency") | PLAN | PRICING_PAGES | {"explore_data", "write_report/eda"},
            "frequency: factor driver_age changed",
        ),
        (
            "models.flat",
            {"method": "glm", "target": "frequency"},
            model("flat") | PRICING_PAGES,
            "flat: not built yet",
        ),
        ("reserves.csr.draws", 900, RESERVE_PAGES | {"estimate_reserve/csr"}, "reserve csr: draws changed"),
    ],
    ids=["model setting", "bands", "new model", "reserving setting"],
)
def test_a_setting_reruns_only_what_sees_it(project, key, value, jobs, reason):
    project.set(key, value)
    assert project.scheduled() == jobs
    assert reason in project.claimflow("status", "study.yaml")


def test_two_settings_that_swap_their_values_rerun_the_job(project):
    project.set("data.claims.columns", {"policy_id": "amount", "amount": "policy_id"})
    assert "clean_records" in project.scheduled()


@pytest.mark.parametrize(
    ("file", "jobs"),
    [
        (f"{LIBRARY}/reserving/mack.py", RESERVE_PAGES | {"estimate_reserve/mack"}),
        (f"{LIBRARY}/reserving/chain_ladder.py", RESERVE_PAGES | (RESERVES - {"estimate_reserve/csr"})),
        (f"{LIBRARY}/pricing/families.py", model("frequency") | model("severity") | PLAN | PRICING_PAGES),
        ("code/workflow/notebooks/eda.py", {"write_report/eda", "write_manifest"}),
    ],
    ids=["method", "module it imports", "module of the models", "notebook"],
)
def test_a_change_of_code_reruns_only_its_users(project, file, jobs):
    with (project.folder / file).open("a") as source:
        source.write("CHANGED = True\n")
    assert project.scheduled() == jobs


def test_new_content_of_the_same_size_and_an_older_date_reruns_its_dependants(project):
    path = project.folder / "cells.csv"
    assert project.scheduled() == set()
    before = path.read_bytes()
    with path.open("r+b") as file:
        file.write(before[:-2] + (b"2\n" if before.endswith(b"1\n") else b"1\n"))
    os.utime(path, (1e9, 1e9))
    assert project.scheduled() == TRIANGLES


def test_a_result_edited_by_hand_is_rebuilt(project):
    project.replace("results/small/reserves/mack/development.csv", "1", "2")
    assert project.scheduled() == RESERVE_PAGES | {"estimate_reserve/mack"}


def test_no_flag_makes_a_job_build_on_a_stale_result(project):
    project.set("reserves.mack.sigma_rule", "log_linear")
    printed = project.run("results/small/index.html", "--allowed-rules", "write_index", expect=1)
    assert "estimate_reserve/mack, which is stale" in printed


@pytest.mark.slow
def test_a_removed_model_leaves_the_reports_the_manifest_and_the_archive(project):
    project.set("plans", None)
    project.set("models.severity", None)
    printed = project.run("archive")
    assert "model frequency" not in printed and "reserve csr" not in printed
    (archive,) = project.folder.glob("archives/*.zip")
    for names in (project.contents(), project.manifest()["results"], zipfile.ZipFile(archive).namelist()):
        assert "models/frequency/model.json" in names
        assert not [name for name in names if "severity" in name or "plan" in name]
    assert "severity" not in (project.results / "reports/models.html").read_text()


EDITS = [
    lambda p, r: p.set("factors.driver_age.bands", sorted(r.sample(range(20, 70), 2))),
    lambda p, r: p.set("models.severity.terms", r.sample(["zone", "driver_age"], r.randint(0, 2))),
    lambda p, r: p.set("models.extra", r.choice([None, {"method": "glm", "target": "frequency"}])),
    lambda p, r: p.set(
        "reserves.mack", r.choice([None, STUDY["reserves"]["mack"] | {"sigma_rule": "log_linear"}])
    ),
    lambda p, r: p.set("plans", r.choice([None, STUDY["plans"]])),
    lambda p, r: p.set("split", r.choice([None, {"method": "random", "holdout": 0.3}])),
    lambda p, r: p.set("cleaning.large_loss_cap", r.choice([None, 2000])),
    lambda p, r: p.set("valuation_date", r.choice([None, "2009-12-31"])),
    lambda p, r: p.set("seed", r.randint(0, 9)),
    lambda p, r: (
        small_files()["claims"]
        .sample(frac=0.9, random_state=r.randint(0, 9))
        .to_csv(p.folder / "claims.csv", index=False)
    ),
    lambda p, r: shutil.rmtree(p.folder / ".snakemake", ignore_errors=True),
    lambda p, r: r.choice(sorted(p.results.glob("models/*/*"))).unlink(),
]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("CLAIMFLOW_EDIT_SEQUENCES", 3))))
def test_after_any_edits_the_results_equal_a_build_from_nothing(project, tmp_path, seed):
    """Pages too, byte for byte. Some edits are followed by a run of only part of the study."""
    chance = random.Random(seed)
    project.set("reserves.csr", None)
    for target in (
        chance.choice(["models", "reserves", "plans"]),
        chance.choice(["eda", "clean_data"]),
        "all",
    ):
        for edit in chance.sample(EDITS, 2):
            edit(project, chance)
        project.run(target)
    fresh = Project(tmp_path / "fresh")
    shutil.copytree(project.folder, fresh.folder, ignore=shutil.ignore_patterns("results", ".snakemake"))
    fresh.run()
    assert project.contents() == fresh.contents()


def test_the_resolved_study_plans_the_same_jobs_as_the_study(project):
    write_study(project.folder, (project.results / "study.yaml").read_text())
    assert project.scheduled() == set()
