"""Kills, full disks, second runs and failed jobs."""

import os
import resource
import signal
import subprocess
import sys
import time

import pytest

from claimflow.provenance.folder import ResultsFolder
from project import STUDY, small_files
from support import command, one, write_study

TABLES = ["results/small/models/frequency/metrics.csv", "results/small/reserves/mack/totals.csv"]


def started(project, *targets, **options):
    line = [sys.executable, "-m", "claimflow", "run", "study.yaml", *targets]
    options |= {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    return subprocess.Popen(
        line, cwd=project.folder, env=os.environ | project.env, start_new_session=True, **options
    )


def remove_tables(project):
    for name in ("models/frequency/model.json", "reserves/mack/totals.csv"):
        (project.results / name).unlink()


def assert_same_tables(project, finished):
    ours, theirs = project.contents(), finished.contents()
    assert {name.removeprefix("results/small/") for name in TABLES} <= set(ours)
    assert {
        name for name in ours if not name.startswith("previous/") and ours[name] != theirs.get(name)
    } == set()


@pytest.mark.parametrize(
    "kill",
    [pytest.param(os.killpg, marks=pytest.mark.slow), os.kill],
    ids=["with its jobs", "leaving its jobs running"],
)
def test_after_sigkill_the_same_command_finishes(project, finished, kill):
    remove_tables(project)
    with started(project, *TABLES) as process:
        while not list(project.results.glob(".work/staging/*")):
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.002)
        kill(process.pid, signal.SIGKILL)
    project.run(*TABLES)
    assert_same_tables(project, finished)


@pytest.mark.parametrize(
    ("room", "where"),
    [(1_000, "cannot be written"), pytest.param(120_000, "Failed: cleaning", marks=pytest.mark.slow)],
)
def test_after_a_full_disk_the_same_command_finishes(project, finished, room, where):
    """A limit on the size of files fails a write part of the way through, as a full disk does."""
    (project.results / "clean/policies.parquet").unlink()
    with started(
        project, "clean_data", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
    ) as process:
        printed = process.stdout.read()
    assert process.returncode != 0 and "Traceback" not in printed
    assert "The disk is full" in printed and where in printed
    assert not (project.results / "clean/policies.parquet").exists()
    project.run("clean_data")
    assert_same_tables(project, finished)


@pytest.mark.slow
def test_a_second_run_is_refused_while_the_first_goes_on(project, finished):
    remove_tables(project)
    with started(project, *TABLES) as first:
        first.stdout.readline()
        first.send_signal(signal.SIGSTOP)
        try:
            assert "another run of this study is under way" in project.run(expect=2)
        finally:
            first.send_signal(signal.SIGCONT)
        first.stdout.read()
    assert first.returncode == 0
    assert_same_tables(project, finished)
    ResultsFolder(project.results).lock().close()


def test_a_failed_model_stops_only_its_dependants_and_the_last_lines_say_why(project):
    project.set("factors.driver_age", {"column": "zone", "numeric": "linear"})
    project.set("reserves.mack.sigma_rule", "log_linear")
    failed, why, log = project.run("models", "plans", "reserves", expect=1).splitlines()[-3:]
    assert failed == "Failed: model frequency"
    assert "column 'zone'" in why and "is not a number" in why
    assert "is not a number" in (project.folder / log.removeprefix("  Log: ")).read_text()
    assert "log-linear" in one(project.results, "reserves/mack/totals.csv")["note"]
    assert (
        not (project.results / "index.html").exists() and (project.results / "previous/index.html").exists()
    )
    assert "its last run failed" in project.claimflow("status", "study.yaml")
    assert "stale or incomplete" in project.claimflow("archive", "study.yaml", expect=2)


def test_raw_files_are_never_written_to(finished):
    for name, rows in small_files().items():
        path = finished.folder / f"{name}.csv"
        assert path.read_text() == rows.to_csv(index=False)
        assert path.stat().st_ctime_ns <= (finished.folder / "code/Snakefile").stat().st_ctime_ns


def test_a_raw_file_among_the_results_is_refused(project):
    project.set("data.policies.path", "results/small/clean/policies.parquet")
    assert "a raw file there could be lost" in project.run(expect=2)


@pytest.mark.slow
def test_reports_run_in_this_interpreter_whatever_kernel_is_registered(project, finished, tmp_path):
    (kernel := tmp_path / "jupyter/kernels/python3").mkdir(parents=True)
    (kernel / "kernel.json").write_text('{"argv": ["false"], "display_name": "other", "language": "python"}')
    (page := project.results / "reports/data.html").unlink()
    command(
        "run",
        "study.yaml",
        "results/small/reports/data.html",
        cwd=project.folder,
        env=project.env | {"JUPYTER_PATH": str(kernel.parents[1])},
    )
    assert page.read_bytes() == (finished.results / "reports/data.html").read_bytes()


@pytest.mark.slow
def test_two_bayesian_jobs_start_together_on_an_empty_cache(tmp_path):
    reserves = {name: {"method": name, "measure": "paid", "draws": 1000} for name in ("csr", "ccl")}
    study = write_study(
        tmp_path, {"data": {"triangles": STUDY["data"]["triangles"]}, "reserves": reserves}, **small_files()
    )
    empty = {
        "PYTENSOR_FLAGS": f"base_compiledir={tmp_path / 'pytensor'}",
        "NUMBA_CACHE_DIR": str(tmp_path / "numba"),
    }
    command("run", study, "reserves", "--cores", "2", cwd=tmp_path, env=empty)
    for name in reserves:
        assert one(tmp_path, f"results/test/reserves/{name}/totals.csv")["status"] == "ok"
