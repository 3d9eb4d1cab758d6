import hashlib
import io
import json
import zipfile

import pandas as pd
import pytest

from claimflow import ClaimflowError, load_model
from claimflow.archive.bundle import Bundle, checksums
from claimflow.archive.compare import compare
from claimflow.archive.reproduce import lay_out
from claimflow.archive.verify import faults
from project import STUDY, small_files
from support import command, one, write_study


@pytest.fixture(scope="module")
def archives(finished, once):
    def make(folder):
        for name, flags in {"plain": [], "whole": ["--with-inputs"], "summary": ["--summary-only"]}.items():
            finished.claimflow("archive", "study.yaml", "--output", folder / f"{name}.zip", *flags)

    return once("archives", make)


def members(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def rewritten(source, target, changes, manifest=None):
    """A copy with files changed, or removed by None. With `manifest`, it is resealed after that edit."""
    files = {name: content for name, content in (members(source) | changes).items() if content is not None}
    if manifest:
        manifest(found := json.loads(files.pop("manifest.json")))
        del files["SHA256SUMS"]
        found["archive"]["files"] = hashes = {
            name: hashlib.sha256(data).hexdigest() for name, data in files.items()
        }
        found["results"] = {name: hashes.get(name, sha) for name, sha in found["results"].items()}
        files["manifest.json"] = text = json.dumps(found).encode()
        files["SHA256SUMS"] = checksums(hashes | {"manifest.json": hashlib.sha256(text).hexdigest()})
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return target


def test_the_manifest_says_what_went_in_and_came_out(archives, finished):
    files = members(archives / "plain.zip")
    manifest = json.loads(files["manifest.json"])
    assert manifest["format_version"] == 1
    raw = hashlib.sha256((finished.folder / "claims.csv").read_bytes()).hexdigest()
    assert {entry["source"]: entry["sha256"] for entry in manifest["inputs"]}["claims"] == raw
    assert all(hashlib.sha256(files[name]).hexdigest() == sha for name, sha in manifest["results"].items())
    assert {"study.yaml", "index.html", "clean/policies.parquet"} <= set(manifest["results"])
    assert {"glum", "pymc", "python"} <= set(manifest["libraries"]) and manifest["code"]["version"]
    assert manifest["seeds"]["study"] == 1 and "estimate_reserve/csr" in manifest["seeds"]
    assert not [name for name in files if name.startswith(("inputs/", "logs/", ".work/"))]


def test_an_unpacked_archive_verifies_and_its_models_load(archives, tmp_path):
    zipfile.ZipFile(archives / "plain.zip").extractall(tmp_path)
    assert faults(Bundle(tmp_path)) == {}
    assert load_model(tmp_path / "models/frequency").predict(small_files()["policies"]).min() > 0


def test_a_summary_has_every_page_and_no_row_of_data(archives):
    whole, summary = members(archives / "whole.zip"), members(archives / "summary.zip")
    assert b"Person-" in whole["clean/quarantine.csv"]
    assert not [name for name, content in summary.items() if b"Person-" in content]
    left_out = set(whole) - set(summary)
    assert all(
        name.endswith((".parquet", "quarantine.csv")) or name.startswith("inputs/") for name in left_out
    )
    assert not [name for name in summary if name.endswith(".parquet")]
    assert faults(Bundle(archives / "summary.zip")) == {}


def test_an_archive_never_overwrites_and_never_holds_stale_results(project):
    (project.folder / "a.zip").write_text("mine")
    assert "never overwrites" in project.claimflow("archive", "study.yaml", "--output", "a.zip", expect=2)
    assert (project.folder / "a.zip").read_text() == "mine"
    project.set("seed", 2)
    assert "stale or incomplete" in project.claimflow("archive", "study.yaml", expect=2)
    assert not list(project.folder.glob("archives/*"))


def test_verify_names_each_changed_added_and_removed_file(archives, tmp_path):
    assert "is intact" in command("verify", archives / "whole.zip", cwd=tmp_path)
    changes = {"index.html": b"x", "extra.txt": b"", "clean/notes.csv": None}
    printed = command(
        "verify", rewritten(archives / "whole.zip", tmp_path / "a.zip", changes), cwd=tmp_path, expect=1
    )
    assert printed.splitlines()[:3] == ["removed: clean/notes.csv", "added: extra.txt", "changed: index.html"]


@pytest.mark.parametrize("name", ["manifest.json", "SHA256SUMS"])
@pytest.mark.parametrize(
    ("edit", "fault"),
    [(lambda old: old + b" ", "changed"), (lambda old: b"[", "changed"), (lambda old: None, "removed")],
)
def test_the_lists_of_hashes_are_themselves_checked(archives, tmp_path, name, edit, fault):
    changes = {name: edit(members(archives / "plain.zip")[name])}
    assert faults(Bundle(rewritten(archives / "plain.zip", tmp_path / "a.zip", changes))) == {name: fault}


@pytest.mark.parametrize("name", ["../escaped", "/escaped", "a/../../escaped", "a\\..\\escaped", "C:escaped"])
def test_no_path_can_leave_the_folder(archives, tmp_path, name):
    with pytest.raises(ClaimflowError, match="would lead outside its folder"):
        Bundle(rewritten(archives / "whole.zip", tmp_path / "a.zip", {name: b"x"}))


def test_no_input_can_be_laid_out_outside_the_folder(archives, tmp_path):
    path = rewritten(
        archives / "whole.zip", tmp_path / "a.zip", {}, lambda m: m["inputs"][0].update(file="../../../../x")
    )
    with pytest.raises(ClaimflowError, match="would lead outside its folder"):
        lay_out(Bundle(path), tmp_path / "new", None)
    assert not (tmp_path / "new").exists()


def test_only_the_study_and_its_inputs_are_taken_from_an_archive(archives, tmp_path):
    code = dict.fromkeys(
        ["Snakefile", "claimflow.py", "profiles/default/config.yaml", "reports/data.ipynb"], b"x"
    )
    lay_out(
        Bundle(rewritten(archives / "whole.zip", tmp_path / "a.zip", code, lambda m: None)),
        tmp_path / "new",
        None,
    )
    assert {path.name for path in (tmp_path / "new").rglob("*") if path.is_file()} == {"study.yaml", "data"}


def test_an_archive_that_expands_too_far_is_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("large", b"")
        archive.filelist[0].file_size = 2**31
    with pytest.raises(ClaimflowError, match="expands to over 200 times its size"):
        Bundle(tmp_path / "a.zip")


@pytest.mark.parametrize("verb", ["verify", "reproduce", "diff"])
def test_a_newer_format_gets_a_clear_message(archives, tmp_path, verb):
    path = rewritten(archives / "whole.zip", tmp_path / "a.zip", {}, lambda m: m.update(format_version=99))
    assert "format version is 99, from a newer claimflow" in command(
        verb, *[path] * (1 + (verb == "diff")), cwd=tmp_path, expect=2
    )


def test_a_file_that_is_no_archive_gets_a_clear_message(archives, tmp_path):
    (tmp_path / "a.zip").write_bytes((archives / "plain.zip").read_bytes()[:5000])
    with pytest.raises(ClaimflowError, match="it is not a zip, or it was cut short"):
        Bundle(tmp_path / "a.zip")


def test_inputs_outside_the_archive_are_used_only_if_their_content_is_the_same(archives, tmp_path):
    write_study(tmp_path / "raw", STUDY, **small_files())
    assert lay_out(Bundle(archives / "summary.zip"), tmp_path / "one", tmp_path / "raw") == "small"
    (tmp_path / "raw/claims.csv").write_text("other")
    with pytest.raises(ClaimflowError, match=r"claims.csv has changed since"):
        lay_out(Bundle(archives / "summary.zip"), tmp_path / "two", tmp_path / "raw")


def test_a_small_study_is_archived_reproduced_and_compared(tmp_path):
    study = {
        "data": {"triangles": STUDY["data"]["triangles"]},
        "reserves": {"mack": STUDY["reserves"]["mack"]},
    }
    command("run", write_study(tmp_path / "study", study, **small_files()), "archive", cwd=tmp_path)
    (archive,) = tmp_path.glob("archives/test-*.zip")
    assert "results are identical, byte for byte" in command("reproduce", archive, cwd=tmp_path)
    assert "Every result is identical" in command("diff", archive, "results/test", cwd=tmp_path)


@pytest.mark.slow
def test_reproduce_finds_every_result_identical_mcmc_included(archives, tmp_path):
    assert "results are identical, byte for byte" in command(
        "reproduce", archives / "whole.zip", cwd=tmp_path
    )


@pytest.mark.slow
def test_reproduce_lists_the_differences_from_other_versions(archives, tmp_path):
    name = "reserves/mack/totals.csv"
    older = pd.read_csv(io.BytesIO(members(archives / "whole.zip")[name])).assign(reserve=1234)
    path = rewritten(
        archives / "whole.zip",
        tmp_path / "a.zip",
        {name: older.to_csv(index=False).encode()},
        lambda m: m["libraries"].update(numpy="1.0"),
    )
    printed = command("reproduce", path, cwd=tmp_path, expect=1)
    assert "numpy: 1.0 → " in printed and "Figures moved in Reserve mack" in printed and "1,234" in printed


@pytest.mark.slow
def test_diff_says_what_moved_and_why(project, archives):
    assert compare(Bundle(archives / "summary.zip"), Bundle(project.results)).files == []
    project.set("factors.zone.groups", {"<b>": ["b", "c"]})
    project.set("reserves.csr", None)
    cells = small_files()["cells"]
    cells.loc[cells.index[-1], "paid"] *= 2
    cells.to_csv(project.folder / "cells.csv", index=False)
    before = one(project.results, "reserves/mack/by_origin.csv", origin="2010")["reserve"]
    project.run()
    found = compare(Bundle(archives / "plain.zip"), Bundle(project.results))
    assert [row[0] for row in found.causes["Inputs"]] == ["triangles"]
    assert [row[0] for row in found.causes["Settings"]] == ["factors.zone.groups", "reserves.csr"]
    assert found.causes["Versions"] == []
    moved = {movement.title: movement for movement in found.movements}
    reserves = moved["Reserve mack"].rows.query("figure == 'reserve'").set_index("origin")
    assert list(reserves.index) == ["Total", "2010"]
    assert reserves.loc["2010", ["before", "after"]].tolist() == pytest.approx([before, 2 * before])
    assert moved["Reserve mack"].causes == ["the triangles file changed"]
    assert moved["Reserve csr"].causes == ["only A has it"]
    assert moved["Model frequency: relativities"].causes == ["factor zone changed"]
    assert "holdout" in moved["Plan tariff: metrics"].rows["sample"].tolist()
    assert "Reserve mack, because the triangles file changed" in project.claimflow(
        "diff", archives / "plain.zip", "results/small"
    )
    page = (project.folder / "diff.html").read_text()
    assert "&lt;b&gt;" in page and "Because factor zone changed" in page
