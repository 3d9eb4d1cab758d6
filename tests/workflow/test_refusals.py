"""A faulty study gets one message, before any job starts and before any folder is made."""

import pytest

from support import ROOT, command, long_form, square, upper, write_study

STUDY = """\
name: test
data:
  policies:
    path: policies.csv
    columns: {exposure: Exposure, claim_count: Claims}
factors:
  zone: {column: Zone}
clusters:
  area: {method: hybrid, location: Zone, coordinates: {longitude: X, latitude: Y},
    residuals_of: base, count: 2}
models:
  base: {target: frequency, method: glm, terms: [zone]}
"""
SNAKEMAKE = ["--snakefile", ROOT / "Snakefile", "--configfile"]
FAULTS = [
    ("terms", "trems", "line 12: models.base.trems: unknown key. Did you mean 'terms'?"),
    (
        "policies.csv",
        "policy.csv",
        "line 4: data.policies.path: there is no file 'policy.csv'. Did you mean 'policies.csv'?",
    ),
    (
        "column: Zone",
        "column: Zones",
        "line 7: factors.zone.column: policies.csv has no column 'Zones'. Did you mean 'Zone'?",
    ),
    ("[zone]", "[area]", "a cycle: model 'base' needs cluster 'area' needs model 'base'"),
]


@pytest.mark.parametrize(("old", "new", "message"), FAULTS)
def test_one_message_before_any_job(tmp_path, old, new, message):
    write_study(tmp_path, STUDY.replace(old, new), policies="Exposure,Claims,Zone,X,Y\n1,0,a,1,1\n")
    (line,) = command("run", "study.yaml", cwd=tmp_path, expect=2).splitlines()
    assert line.startswith("Error: study.yaml, line") and message in line
    assert not (tmp_path / "results").exists()


def test_a_misspelt_target_gets_a_suggestion(tmp_path):
    write_study(tmp_path, STUDY, policies="Exposure,Claims,Zone,X,Y\n1,0,a,1,1\n")
    printed = command("run", "study.yaml", "modles", cwd=tmp_path, expect=1)
    assert printed == "Error: there is no target 'modles'. Did you mean 'models'?\n"


def test_plain_snakemake_gives_the_same_message(tmp_path):
    write_study(tmp_path, STUDY.replace("terms", "trems"))
    assert FAULTS[0][2] in command(*SNAKEMAKE, "study.yaml", cwd=tmp_path, expect=2, module="snakemake")


def test_a_configfile_replaces_the_demo_and_is_reread_as_text(tmp_path):
    study = """\
name: 01234
data:
  triangles: {path: cells.csv, cumulative: true, segments: [no],
    columns: {segment: s, origin: origin, lag: lag, paid: paid}}
reserves:
  only: {method: chain_ladder, measure: paid}
"""
    write_study(tmp_path, study, cells=long_form(upper(square())).assign(s="no"))
    command("reserves", *SNAKEMAKE, "study.yaml", cwd=tmp_path, module="snakemake")
    assert [path.relative_to(tmp_path).as_posix() for path in tmp_path.glob("results/*/reserves/*")] == [
        "results/01234/reserves/only"
    ]
