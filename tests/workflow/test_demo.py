"""The demo as shipped: the simulated insurer's truth is recovered, and the real triangles match Meyers."""

import json

import numpy as np
import pytest
from pytest import approx

from support import metrics, one, result

pytestmark = pytest.mark.xdist_group("demo")


@pytest.mark.parametrize(
    ("model", "term", "level", "truth"),
    [
        ("liability_frequency", "driver_age", "18 to 24", 2.0),
        ("liability_frequency", "driver_age", "55 to 69", 0.85),
        ("liability_frequency", "no_claim_years", "0 to 1", 1.45),
        ("liability_frequency", "vehicle_group", "Sports", 1.5),
        ("damage_frequency", "vehicle_age", "10+", 0.75),
        ("damage_severity", "vehicle_group", "Sports", 1.9),
        ("damage_severity", "vehicle_age", "0 to 2", 1.25),
    ],
)
def test_true_relativities_are_recovered(built, model, term, level, truth):
    row = one(built("demo"), f"models/{model}/coefficients.csv", term=term, level=level)
    assert row["estimate"] == approx(np.log(truth), abs=3 * row["std_error"])
    assert row["std_error"] < 0.06


def test_true_territories_are_recovered(built):
    found = result(built("demo"), "clusters/territory/assignments.csv")
    both = found.merge(result(built("demo"), "raw/motor/truth/territories.csv"), on="location")
    assert len(both) == 240
    assert both.groupby(["cluster_x", "cluster_y"]).size().groupby("cluster_x").max().sum() > 0.85 * 240
    better, worse = (
        metrics(built("demo"), f"models/liability_{name}", "holdout")
        for name in ("frequency", "without_territory")
    )
    assert better["deviance"] < worse["deviance"]


def test_the_true_run_off_is_recovered(built):
    truth = (
        result(built("demo"), "raw/motor/truth/ultimates.csv")
        .query("origin <= '2025'")
        .groupby("segment")["ultimate"]
        .sum()
    )
    for row in result(built("demo"), "reserves/simulated_mack_paid/totals.csv").itertuples():
        assert row.ultimate == approx(truth[row.segment], abs=3 * row.std_error)


def test_every_planted_defect_is_found(built):
    found = result(built("demo"), "clean/quarantine.csv").groupby(["table", "reason"]).size()
    planted = result(built("demo"), "raw/motor/truth/defects.csv").set_index(["table", "reason"])["rows"]
    assert found.drop(("transactions", "its claim was set aside")).to_dict() == planted.to_dict()


@pytest.mark.parametrize(
    ("company", "ultimate", "error", "outcome"),
    [
        ("Celina", 37_597, 2_401, 40_000),
        ("New Jersey", 1_708_752, 129_268, 1_459_916),
        ("Allstate", 1_802_914, 73_601, 1_611_800),
    ],
)
def test_the_real_insurers_match_meyers_monograph(built, company, ultimate, error, outcome):
    totals = result(built("demo"), "reserves/real_csr/totals.csv")
    row = totals[totals["segment"].str.startswith(company)].iloc[0]
    assert row["ultimate"] == approx(ultimate, abs=4 * error * np.sqrt(2 / 10_000))
    assert row["std_error"] == approx(error, rel=0.06)
    assert row["outcome"] == outcome


def test_every_finding_says_which_half_it_is_from(built):
    findings = json.loads((built("demo") / "findings.json").read_text())["findings"]
    assert {finding.partition("]")[0] for finding in findings} == {"[Simulated data", "[Real data"}


def test_results_hold_no_absolute_path(built):
    root = built("demo")
    for name in json.loads((root / "manifest.json").read_text())["results"]:
        assert str(root.parents[1]).encode() not in (root / name).read_bytes(), name


def test_pricing_and_reserving_have_one_view_of_cost(built):
    ultimate = one(built("demo"), "reserves/simulated_mack_incurred/totals.csv", segment="Liability")[
        "ultimate"
    ]
    priced = result(built("demo"), "plans/liability/metrics.csv", metric="actual")["value"].sum()
    assert priced == approx(ultimate)
