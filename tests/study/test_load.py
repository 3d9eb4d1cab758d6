import json

import jsonschema
import pytest
import yaml

from claimflow import StudyError, load_study
from claimflow.study import reference
from claimflow.study.load import read_study
from claimflow.study.resolve import as_yaml, resolved
from support import ROOT, shared, write_study

STUDY = """\
name: test
data:
  policies:
    path: policies.csv
    columns: {policy_id: id, exposure: years, claim_count: claims, amount: cost}
factors:
  zone: {column: zone}
models:
  frequency: {target: frequency, method: glm, terms: [zone]}
  severity: {target: severity, method: glm}
plans:
  plan: {frequency: frequency, severity: severity}
"""
CLUSTER = """clusters:
  area: {method: hybrid, location: z, coordinates: {longitude: x, latitude: y},
    residuals_of: frequency, count: 2}
"""


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("factors:", "factrs:", "line 6: factrs: unknown key. Did you mean 'factors'?"),
        (
            "terms: [zone]",
            "term: [zone]",
            "line 9: models.frequency.term: unknown key. Did you mean 'terms'?",
        ),
        (
            "method: glm}",
            "metod: glm}",
            "line 10: models.severity.metod: unknown key. Did you mean 'method'?",
        ),
        ("method: glm}", "method: gml}", "unknown method 'gml'. Did you mean 'glm'?"),
        ("[zone]", "[zones]", "no factor or cluster is called 'zones'. Did you mean 'zone'?"),
        ("target: severity", "target: severty", "'severty' is not a choice. Did you mean 'severity'?"),
        ("  severity: {t", "  frequency: {t", "line 10: the key 'frequency' is also on line 9"),
        ("name: test", "name: ../up", "names a folder of results"),
        ("name: test", "name: test\nvaluation_date: 31/12/2020", "is not a date. Write it as 2025-12-31."),
        ("{column: zone}", "{column: zone, bands: [3, 2]}", "each must be above the one before"),
        ("{column: zone}", "{column: zone", "not valid YAML"),
        ("terms: [zone]", "counts: reported", "would balance overall and misprice segments"),
        ("[zone]}\n", "[area]}\n", "no factor or cluster is called 'area'"),
        (
            "name: test",
            "name: test\ncleaning: {large_loss_cap: 10,000}",
            "line 2: '000' stands alone after a comma",
        ),
        ("exposure: years, ", "", "name the exposure column"),
    ],
)
def test_a_fault_gives_one_message_with_its_line_and_remedy(tmp_path, old, new, message):
    with pytest.raises(StudyError) as caught:
        load_study(path := write_study(tmp_path, STUDY.replace(old, new)))
    assert message in str(caught.value)
    assert str(caught.value).startswith(str(path)) and "\n" not in str(caught.value)


def test_a_cycle_is_spelt_out(tmp_path):
    with pytest.raises(
        StudyError, match="a cycle: model 'frequency' needs cluster 'area' needs model 'frequency'"
    ):
        load_study(write_study(tmp_path, STUDY.replace("[zone]", "[area]") + CLUSTER))


def test_whether_a_triangle_is_cumulative_is_never_guessed(tmp_path):
    study = {"data": {"triangles": {"path": "t.csv", "columns": {"origin": "o", "lag": "l", "paid": "p"}}}}
    with pytest.raises(StudyError, match="never guessed"):
        load_study(write_study(tmp_path, study))


def test_levels_stay_as_they_were_typed(tmp_path):
    text = STUDY.replace("{column: zone}", "{column: zone, base: no, groups: {no: [01234, NA, 1.50, off]}}")
    factor = load_study(write_study(tmp_path, text)).factors["zone"]
    assert (factor.base, factor.groups) == ("no", {"no": ["01234", "NA", "1.50", "off"]})


def test_nothing_in_a_study_is_evaluated(tmp_path):
    text = STUDY.replace("{column: zone}", "{column: !!python/name:os.getcwd '?1 + 1'}")
    assert load_study(write_study(tmp_path, text)).factors["zone"].column == "?1 + 1"


def test_the_resolved_study_has_its_defaults_and_is_itself_a_study(tmp_path):
    first = resolved(read_study(write_study(tmp_path, STUDY)))
    assert first["models"]["severity"]["family"] == "gamma"
    assert first["cleaning"]["max_quarantine_share"] == 0.05
    assert resolved(read_study(write_study(tmp_path, as_yaml(first)))) == first


def test_the_schema_and_the_reference_are_up_to_date():
    assert (ROOT / "workflow/schemas/study.schema.json").read_text() == reference.schema(), (
        "run: make reference"
    )
    assert (ROOT / "docs/study-reference.md").read_text() == reference.reference(), "run: make reference"


def test_the_schema_accepts_real_studies_and_refuses_a_misspelt_key():
    validator = jsonschema.Draft202012Validator(json.loads(reference.schema()))
    for path in [*ROOT.glob("config/**/*.yaml"), *shared("studies").glob("*.yaml")]:
        validator.validate(json.loads(json.dumps(yaml.safe_load(path.read_text()), default=str)))
    assert not validator.is_valid(yaml.safe_load(STUDY.replace("terms", "term")))
