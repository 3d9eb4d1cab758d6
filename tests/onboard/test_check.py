from claimflow.onboard.check import check
from support import command, portfolio_rows, table_of, write_study

STUDY = """\
name: test
data:
  policies:
    path: policies.csv
    columns: {exposure: exposure, claim_count: claim_count}
  triangles:
    path: cell.csv
    cumulative: true
    columns: {origin: origin, lag: lag, paid: paid}
factors:
  zone: {column: zone, bands: [1, 2]}
  age: {colum: age, numeric: log}
  value: {column: values}
splt: {method: random}
models:
  one: {target: frequency, method: gml, terms: [age, valeu]}
  two: {target: frequency, method: glm, terms: [age]}
"""


def test_all_problems_are_listed_at_once_and_nothing_is_written(tmp_path):
    rows = portfolio_rows(200)
    rows.loc[7, "age"] = 0
    write_study(tmp_path, STUDY, policies=rows, cells="origin,lag,paid\n2020,1,5\n")
    printed = command("check", "study.yaml", cwd=tmp_path, expect=2)
    for words in (
        "line 14: splt: unknown key. Did you mean 'split'?",
        "line 12: factors.age.colum: unknown key",
        "unknown method 'gml'",
        "no factor or cluster is called 'valeu'",
        "there is no file 'cell.csv'. Did you mean 'cells.csv'?",
        "has no column 'values'",
        "column 'zone', row 2",
        "column 'age', row 9: '0' has no logarithm",
        "8 problems to mend",
    ):
        assert words in printed
    assert {path.name for path in tmp_path.iterdir()} == {"study.yaml", "policies.csv", "cells.csv"}


def test_faults_in_the_values_of_several_files_are_listed_together(tmp_path):
    data = {
        "policies": table_of("policies", ["policy_id", "exposure"]),
        "claims": table_of("claims", ["policy_id", "amount"]),
    }
    found = check(
        write_study(
            tmp_path,
            {"data": data},
            policies="policy_id,exposure\n1,all\n",
            claims="policy_id,amount\n1,ten\n",
        )
    )
    assert (
        len(found.problems) == 2
        and "'all' is not a number" in found.problems[0]
        and "'ten'" in found.problems[1]
    )


def test_a_sound_study_passes_with_its_warnings(tmp_path):
    data = {"policies": table_of("policies", ["exposure", "claim_count", "amount"])}
    found = check(write_study(tmp_path, {"data": data}, policies="exposure,claim_count,amount\n1,1,0\n"))
    assert found.problems == [] and "1 policy counts claims that have no amount" in found.warnings[0]
