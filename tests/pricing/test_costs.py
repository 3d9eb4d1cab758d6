import pandas as pd
import pytest
from pytest import approx

from claimflow import DataError
from claimflow.data.portfolio import Portfolio
from claimflow.pricing.costs import adjust_costs
from claimflow.study.pricing import Costs
from claimflow.study.tables import Periods
from support import clean

FILES = {
    "policies": "policy_id,exposure\nA,1\nB,1\n",
    "claims": (
        "policy_id,loss_date,close_date,amount\nA,2020-07-01,2020-09-01,100\nA,2021-07-01,2021-09-01,100\n"
        "B,2021-07-01,,50\n"
    ),
}


def adjusted(folder, costs, cap=None, ultimates=(110, 250), last_age=24, files=FILES):
    """The portfolio as a model reads it."""
    clean(folder, {"cleaning": {"large_loss_cap": cap}}, **files).save(folder, "records")
    pd.DataFrame({"segment": "all", "origin": [2020, 2021], "ultimate": ultimates, "status": "ok"}).to_csv(
        folder / "by_origin.csv"
    )
    (folder / "totals.csv").write_text(f"last_age_months\n{last_age}\n")
    (folder / "costs").mkdir()
    reserve = (folder, Periods()) if "develop_with" in costs else ()
    adjust_costs(folder, Costs(**costs), cap, *reserve).save(folder / "costs")
    return Portfolio.read(folder, costs=folder / "costs")


def test_open_claims_carry_development_and_all_claims_where_none_is_open(tmp_path):
    found = adjusted(tmp_path, {"develop_with": "r"}, cap=120)
    assert found.claims["amount"].tolist() == approx([110, 100, 150])
    assert found.policies[["amount", "capped_amount"]].values.ravel().tolist() == approx([210, 210, 150, 120])


def test_development_can_be_spread_over_all_claims(tmp_path):
    found = adjusted(tmp_path, {"develop_with": "r", "spread_over": "all"}, ultimates=(100, 300))
    assert found.claims["amount"].tolist() == approx([100, 200, 100])


def test_trend_runs_from_the_loss_date_after_development(tmp_path):
    found = adjusted(tmp_path, {"develop_with": "r", "trend": 0.1, "to": "2024-07-01"})
    assert found.claims["amount"].tolist() == approx([110 * 1.1**4, 100 * 1.1**3, 150 * 1.1**3], rel=1e-4)


def test_an_index_dates_undated_costs_by_the_policys_year(tmp_path):
    files = {"policies": "period,exposure,claim_count,amount\n2020,1,1,100\n2021,1,2,100\n"}
    found = adjusted(
        tmp_path, {"index": {"2020": 80, "2021": 100, "2022": 120}, "to": "2022-03-01"}, files=files
    )
    assert found.policies["amount"].tolist() == approx([150, 120])


@pytest.mark.parametrize(
    ("costs", "options", "message"),
    [
        ({"index": {"2021": 100}, "to": "2021-12-31"}, {}, "it has no value for 2020-07-01"),
        ({"develop_with": "r"}, {"ultimates": (110, None)}, "has no sound ultimate for 2021"),
        ({"develop_with": "r"}, {"last_age": 20}, "includes exposure that is not yet earned"),
    ],
)
def test_what_cannot_be_adjusted_is_refused(tmp_path, costs, options, message):
    with pytest.raises(DataError, match=message):
        adjusted(tmp_path, costs, **options)
