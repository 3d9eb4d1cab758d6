"""The six public studies, run unchanged from raw file to report.

Sources: Mack (1994) for RAA; Meyers (2019), CAS Monograph 8, for commercial auto; Frees, Derrig and
Meyers (2016), chapter 1, for the textbook data. The French and prism figures were calculated
independently of claimflow.
"""

import arviz as az
import numpy as np
import pandas as pd
import pytest
import yaml
from pytest import approx

from claimflow import load_model
from support import command, metrics, one, result, shared, write_study


def group(name):
    return pytest.mark.xdist_group(name)


@group("raa")
def test_raa(built):
    total = one(built("raa"), "reserves/mack/totals.csv")
    assert total["reserve"] == approx(52_135.23, abs=0.005)
    assert total["std_error"] == approx(26_909.01, abs=0.005)
    assert "Mack's rule" in total["note"]
    assert np.isnan(total[["outcome", "ibnr"]].astype(float)).all()


@group("commercial-auto")
@pytest.mark.parametrize(
    ("name", "ultimate", "error", "percentile", "outcome"),
    [("mack_paid", 39_177, 1_442, 72, 40_000), ("mack_incurred", 38_914, 1_057, 86, 40_061)],
)
def test_commercial_auto_by_mack(built, name, ultimate, error, percentile, outcome):
    total = one(built("commercial-auto"), f"reserves/{name}/totals.csv")
    found = total[["ultimate", "std_error", "percentile", "outcome"]].tolist()
    assert found == approx([ultimate, error, percentile, outcome], abs=0.5)


@group("commercial-auto")
def test_incurred_is_net_of_bulk_and_the_reserve_is_over_paid(built):
    total = one(built("commercial-auto"), "reserves/mack_incurred/totals.csv")
    assert total[["latest", "ibnr", "reserve"]].tolist() == approx([35_789, 3_125, 6_313], abs=0.5)


@group("commercial-auto")
@pytest.mark.parametrize(
    ("name", "ultimate", "error", "percentile"), [("csr", 37_597, 2_401, 86), ("ccl", 39_193, 1_859, 73)]
)
def test_commercial_auto_by_mcmc(built, name, ultimate, error, percentile):
    """Meyers' figures are from 10,000 draws and ours from as many: four times the error of the difference."""
    total = one(built("commercial-auto"), f"reserves/{name}/totals.csv")
    assert total["ultimate"] == approx(ultimate, abs=4 * error * np.sqrt(2 / 10_000))
    assert total["std_error"] == approx(error, rel=0.06)
    assert total["percentile"] == approx(percentile, abs=3)
    checks = one(built("commercial-auto"), f"reserves/{name}/diagnostics.csv")
    assert (checks["divergences"], checks["passed"], total["status"]) == (0, True, "ok")


@group("commercial-auto")
@pytest.mark.filterwarnings("ignore")
def test_a_saved_posterior_opens_in_arviz_with_labels_and_gives_meyers_loo(built):
    trace = az.from_netcdf(built("commercial-auto") / "reserves/csr/posterior/353.nc")
    assert dict(trace.posterior["ultimate"].sizes) == {"chain": 4, "draw": 2500, "origin": 10}
    assert trace.posterior["origin"].values.tolist() == [str(year) for year in range(1988, 1998)]
    assert not hasattr(trace, "warmup_posterior")
    loo = az.loo(trace)
    assert float(loo.elpd if hasattr(loo, "elpd") else loo.elpd_loo) == approx(49.763, abs=1)
    assert float(trace.posterior["gamma"].mean()) == approx(0.0446, abs=0.003)


@group("textbook-motor")
def test_textbook_totals(built):
    clean = one(built("textbook-motor"), "clean/reconciliation.csv", step="clean")
    assert clean[["exposure", "claim_count", "amount"]].tolist() == approx(
        [20_797.08, 3_431, 2_711_186.56], abs=0.005
    )


@group("textbook-motor")
@pytest.mark.parametrize(
    ("model", "estimate", "error"),
    [("flat_frequency", -1.82891, 0.02234), ("flat_severity", 6.66943, 0.03199)],
)
def test_textbook_intercepts(built, model, estimate, error):
    row = one(built("textbook-motor"), f"models/{model}/coefficients.csv", term="intercept")
    assert [row["estimate"], row["std_error"]] == approx([estimate, error], abs=5e-6)


@group("textbook-motor")
def test_textbook_deviances(built):
    frequency, severity = (
        metrics(built("textbook-motor"), f"models/{name}") for name in ("frequency", "severity")
    )
    assert frequency[["deviance", "df_resid", "null_deviance"]].tolist() == approx(
        [9_302.3, 24_469, 9_847.2], abs=0.05
    )
    assert severity[["deviance", "null_deviance"]].tolist() == approx([3_934.3, 3_997.8], abs=0.05)


@group("french-motor")
def test_french_cleaning(built):
    def line(table, step, *columns):
        return one(built("french-motor"), "clean/reconciliation.csv", table=table, step=step)[
            list(columns)
        ].tolist()

    def cents(*values):
        return approx(list(values), abs=0.005)

    assert line("policies", "raw", "rows", "exposure", "claim_count") == cents(678_013, 358_499.45, 36_102)
    assert line("claims", "raw", "rows", "amount") == cents(26_639, 60_697_930.68)
    assert line("claims", "quarantined: orphan: no such policy", "rows", "amount") == cents(-195, -788_714.18)
    assert line("policies", "exposure capped at 1", "affected") == [1_224]
    assert line("policies", "clean", "exposure") == cents(358_360.11)
    assert line("claims", "large losses capped at 100,000", "affected", "capped_amount") == cents(
        41, 49_302_196.05
    )
    assert len(result(built("french-motor"), "clean/quarantine.csv")) == 195
    assert (
        "9,116 policies count claims that have no amount"
        in (built("french-motor") / "index.html").read_text()
    )


@group("french-motor")
def test_the_french_plan_balances_overall_and_by_vehicle_age(built):
    root = built("french-motor")
    policies = pd.read_parquet(root / "clean/policies.parquet")
    train = policies[~pd.read_parquet(root / "split/policies.parquet")["holdout"]]
    assert metrics(root, "plans/tariff")["expected"] == approx(train["amount"].sum(), rel=1e-10)
    frequency, severity = (load_model(root / "models" / name) for name in ("frequency", "severity"))
    expected = train["exposure"] * frequency.predict(train) * severity.predict(train)
    band = np.digitize(train["VehAge"], [1, 11])
    ratios = expected.groupby(band).sum() / train["capped_amount"].groupby(band).sum()
    assert ratios.tolist() == approx([1, 1, 1], abs=0.05)


@group("french-motor")
def test_the_french_benchmark_glm_on_all_rows(tmp_path):
    study = yaml.safe_load(shared("studies/french-motor.yaml").read_text())
    del study["split"]
    for table in study["data"].values():
        table["path"] = str(shared("studies") / table["path"])
    model = "models/reported_frequency"
    command("run", write_study(tmp_path, study), f"results/french-motor/{model}/metrics.csv", cwd=tmp_path)
    root = tmp_path / "results/french-motor"
    found = metrics(root, model)[["parameters", "deviance", "null_deviance"]].tolist()
    assert found == approx([48, 212_604.09, 223_932.32], abs=0.005)
    slope = one(root, f"{model}/coefficients.csv", term="bonus_malus")
    assert [slope["estimate"], slope["std_error"]] == approx([0.0230473, 0.0003379], abs=5e-8)


@group("belgian-territories")
def test_belgian_territories(built):
    root = built("belgian-territories")
    places = result(root, "clusters/territory/assignments.csv")
    assert (len(places), places["location"].nunique(), places["cluster"].nunique()) == (583, 583, 12)
    assert places["exposure"].sum() == approx(metrics(root, "models/without_territory")["weight"])
    better, worse = (
        metrics(root, f"models/{name}_territory", "holdout")["deviance"] for name in ("with", "without")
    )
    assert better < worse


@group("claims-to-reserves")
def test_claims_to_reserves(built):
    root = built("claims-to-reserves")
    auto = one(root, "reserves/mack/totals.csv", segment="Auto")
    assert [auto["latest"], auto["reserve"]] == approx([100_778_491.41, 27_320_247.66], abs=0.005)
    assert auto["status"] == "ok"
    home = one(root, "reserves/mack/by_origin.csv", segment="Home", origin="2014")
    assert np.isnan(home["ultimate"])
    assert "no factor from 12 to 24 months" in home["note"] and "bornhuetter_ferguson" in home["note"]
    assert one(root, "reserves/mack/totals.csv", segment="Home")["status"] == "failed"
    assert np.isnan(one(root, "reserves/mack/portfolio.csv")["reserve"])
