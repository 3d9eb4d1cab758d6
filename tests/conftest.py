import fcntl
import os
import shutil

import pytest
from hypothesis import HealthCheck, settings

from project import Project
from support import ROOT, command, shared

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """`once(name, make)` is a folder that `make` has filled, one time for all the workers."""
    base = tmp_path_factory.getbasetemp()
    base = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base

    def folder(name, make):
        with (base / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (base / f"{name}.done").exists():
                (base / name).mkdir(exist_ok=True)
                make(base / name)
                (base / f"{name}.done").touch()
        return base / name

    return folder


@pytest.fixture(scope="session")
def built(once):
    """The results of the demo, or of a study on public data, run unchanged."""

    def results(name):
        study = ROOT / "config" / "config.yaml" if name == "demo" else shared(f"studies/{name}.yaml")
        return once(name, lambda folder: command("run", study, cwd=folder)) / "results" / name

    return results


@pytest.fixture(scope="session")
def finished(once):
    """A small study of every stage, built once. Tests only read it."""
    return Project(once("small", lambda folder: Project.create(folder / "é l'été {x}").run()) / "é l'été {x}")


@pytest.fixture
def project(finished, tmp_path):
    """A copy of it, with its own copy of the code, to edit."""
    shutil.copytree(finished.folder, tmp_path / "ma copie à moi", symlinks=True)
    return Project(tmp_path / "ma copie à moi")
