"""From extracts to a draft that runs, and the examples that were made that way."""

import json
import shutil

import pandas as pd
import pytest
import yaml

from claimflow import DataError, load_study
from claimflow.data.simulate import simulate_insurer
from claimflow.onboard.check import check
from claimflow.onboard.draft import draft
from support import ROOT, command, long_form, metrics, one, portfolio_rows, shared, square, upper, write_study


def drafted(folder, *paths, edit=("", "")):
    """The draft, after it has passed the check."""
    path = write_study(folder, draft(list(paths), folder).replace(*edit))
    assert check(path).problems == []
    return load_study(path)


def test_three_dated_extracts_and_a_lookup_are_told_apart(tmp_path):
    simulate_insurer(3000, 0).save(tmp_path)
    study = drafted(tmp_path, *sorted(tmp_path.glob("motor/*.csv")))
    demo = load_study(ROOT / "config/config.yaml")
    for name in ("policies", "claims", "transactions"):
        assert getattr(study.data, name).columns == getattr(demo.data, name).columns
    assert study.data.policies.lookups[0].key == ["Postcode"]
    assert set(study.reserves) == {"mack_paid", "mack_incurred"} and "tariff" in study.plans


def test_the_real_effects_are_chosen_and_a_column_that_gives_the_claims_away_is_not(tmp_path):
    rows = portfolio_rows(20_000).rename(columns={"zone": "Zone: #1 'x'", "claim_count": "No. of claims"})
    rows.assign(had_one=rows["amount"] > 0).to_csv(tmp_path / "book.csv", sep=";", decimal=",", index=False)
    study = drafted(tmp_path, tmp_path / "book.csv")
    assert study.factors["zone_1_x"].column == "Zone: #1 'x'" and "had_one" not in study.factors
    assert (study.models["frequency"].terms, study.models["severity"].terms) == (
        ["zone_1_x", "age"],
        ["zone_1_x"],
    )


def test_a_pasted_triangle_is_recognised_but_cumulative_is_left_to_the_user(tmp_path):
    cells = (
        long_form(upper(square())).eval("lag = 12 * lag").pivot(index="origin", columns="lag", values="paid")
    )
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        pd.DataFrame({"About": ["Year end"]}).to_excel(book, sheet_name="Notes", index=False)
        cells.rename_axis("Accident year").to_excel(book, sheet_name="Incurred", startrow=2)
    assert "DECIDE: true or false" in command("init", "new", "--from", "book.xlsx", cwd=tmp_path)
    assert "never guessed" in check(tmp_path / "new/study.yaml").problems[0]
    table = drafted(tmp_path, tmp_path / "book.xlsx", edit=("cumulative:", "cumulative: true")).data.triangles
    assert (table.sheet, table.wide.across, table.wide.measure) == ("Incurred", "age", "incurred")


def test_a_ledgers_types_are_told_apart(tmp_path):
    (tmp_path / "claims.csv").write_text("Claim No,Loss Date,Handler\n1,2020-01-20,x\n")
    rows = [
        f"1,2020-01-25,{kind},{amount}"
        for kind, amount in (("Reserve", 90), ("Reserve", -9), ("Payment", 9), ("Salvage", 2))
    ]
    (tmp_path / "ledger.csv").write_text("\n".join(["Claim No,Date,Transaction Type,Amount", *rows]))
    table = drafted(tmp_path, tmp_path / "claims.csv", tmp_path / "ledger.csv").data.transactions
    assert table.types() == {
        "paid": ["Payment"],
        "recovery": ["Salvage"],
        "expense": [],
        "case_reserve": ["Reserve"],
    }
    assert (
        table.case_reserve_as == "movement" and "Not used: Handler" in (tmp_path / "study.yaml").read_text()
    )


def test_a_file_that_is_no_insurance_table_is_refused(tmp_path):
    (tmp_path / "a.csv").write_text("colour,shape\nred,round\n")
    with pytest.raises(DataError, match="no policies, claims or triangle could be recognised"):
        draft([tmp_path / "a.csv"], tmp_path)


def test_init_never_overwrites_a_study(tmp_path):
    command("init", ".", cwd=tmp_path)
    assert load_study(tmp_path / "study.yaml") == load_study(ROOT / "config/config.yaml")
    assert "is left as it is" in command("init", ".", cwd=tmp_path, expect=2)


# The files, the one edit that the draft needs if any, and words that the reports must have for each quirk.
PUBLIC = {
    "dataCar": (
        ["dataCar.csv.gz"],
        [
            "378 rows the same as an earlier one",
            "veh_value is 0 on 53 rows",
            "exactly 200.00 on 695 rows",
            "X_OBSTAT_ has the same value",
        ],
    ),
    "dataOhlsson": (
        ["dataOhlsson.csv"],
        [
            "2,074 rows with no exposure",
            "4 rows set aside (claims without exposure)",
            "up to 31.3",
            "below 16 on 43 rows",
        ],
    ),
    "pg17": (
        ["pg17trainpol.csv.gz", "pg17trainclaim.csv"],
        [
            "1,263 claims with a negative cost",
            "589 claims with no cost",
            "vh_weight is 0 on 3,744 rows",
            "above drv_age1 on 26 rows",
            "vh_age is blank on 1 row",
        ],
    ),
    "fremotor1": (
        ["fremotor1freq0304a.csv.gz", "fremotor1prem0304a.csv.gz", "fremotor1sev0304a.csv"],
        [
            "1,314 rows set aside (orphan",
            "12 rows set aside (duplicate key",
            "claims with no cost",
            "MaritalStatus is blank on 34,9",
        ],
    ),
    "lgpif": (
        ["PropertyFundInsample.csv", "CLAIMLEVEL.csv"],
        [
            "is not that of their claims",
            "834 rows the same",
            "1 row set aside (orphan",
            "below Deduct on 2,810 rows",
        ],
    ),
    "prism": (["prism.csv.gz"], ["claims with no cost", "ReportDate: month first"]),
}
RAISED = ("cleaning:\n", "cleaning:\n  max_quarantine_share: 0.15\n")


@pytest.mark.slow
@pytest.mark.parametrize("name", PUBLIC)
def test_a_draft_of_public_data_runs_and_reports_its_quirks(tmp_path, name):
    files, quirks = PUBLIC[name]
    command("init", name, "--from", *(shared(f"data/{name}/{file}") for file in files), cwd=tmp_path)
    study = tmp_path / name / "study.yaml"
    if name == "fremotor1":
        assert "would be set aside" in check(study).problems[0]
        study.write_text(study.read_text().replace(*RAISED))
    command("run", study, cwd=tmp_path)
    root = tmp_path / "results" / name
    pages = "".join(page.read_text() for page in root.glob("reports/*.html"))
    assert [quirk for quirk in quirks if quirk not in pages] == []
    if name == "prism":
        assert one(root, "reserves/mack_paid/totals.csv", segment="Auto")["reserve"] > 0
    else:
        holdout = metrics(root, "models/frequency", "holdout")
        assert holdout["deviance"] < holdout["null_deviance"]
        assert "[Failed]" not in "".join(json.loads((root / "findings.json").read_text())["attention"])


@pytest.mark.slow
@pytest.mark.parametrize("example", sorted(ROOT.glob("config/examples/*.yaml")), ids=lambda path: path.stem)
def test_each_example_passes_the_check(tmp_path, example):
    (tmp_path / "data").symlink_to(shared("data"))
    assert yaml.safe_load(example.read_text())["name"] == example.stem
    assert check(shutil.copy(example, tmp_path / "study.yaml")).problems == []
