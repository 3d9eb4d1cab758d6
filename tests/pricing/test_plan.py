import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

from claimflow.data.portfolio import Portfolio
from claimflow.pricing.fitting import fit
from claimflow.pricing.plan import build_plan
from claimflow.pricing.workbook import write_workbook
from claimflow.study.pricing import Factor, GlmSettings
from support import portfolio_rows, result

FACTORS = {
    "zone": Factor(column="zone", groups={"=SUM(A1)": ["b", "c"]}),
    "band": Factor(column="age", bands=[25, 60]),
    "age": Factor(column="age", numeric="linear", clip=(20, 70)),
    "value": Factor(column="value", numeric="log"),
}


@pytest.fixture(scope="module")
def made():
    rows = portfolio_rows().eval("claims_with_amount = claim_count")
    rows["capped_amount"] = rows["amount"].clip(upper=2500 * rows["claim_count"])
    portfolio = Portfolio(rows, holdout=rows["policy_id"] % 4 == 0)
    frequency = fit(
        portfolio, GlmSettings(method="glm", target="frequency", terms=["zone", "age", "value"]), FACTORS, 0
    )
    severity = fit(
        portfolio, GlmSettings(method="glm", target="severity", terms=["zone", "band", "value"]), FACTORS, 0
    )
    return build_plan(frequency, severity, portfolio, 0), rows[~portfolio.holdout]


def premium_from_the_file(table, rows):
    """As someone would who has only relativities.csv."""
    premium = pd.Series(1.0, rows.index)
    for line in table.itertuples():
        low, high = np.nan_to_num(line.lower, nan=-np.inf), np.nan_to_num(line.upper, nan=np.inf)
        if line.form == "base":
            premium *= line.relativity
        elif line.form == "slope":
            premium *= line.relativity ** rows[line.column].clip(low, high)
        elif line.form == "power":
            premium *= rows[line.column].clip(low, high) ** line.relativity
        elif pd.notna(line.lower) or pd.notna(line.upper):
            premium[rows[line.column].between(low, high, "left")] *= line.relativity
        else:
            premium[
                rows[line.column].isin(json.loads(line.values) if pd.notna(line.values) else [line.level])
            ] *= line.relativity
    return premium


def test_the_file_alone_gives_the_premium_and_it_balances_to_actual_cost(made, tmp_path):
    plan, rows = made
    plan.save(tmp_path)
    premium = premium_from_the_file(result(tmp_path, "relativities.csv"), rows)
    assert premium.to_numpy() == approx(
        plan.before_loading(rows) * plan.summary["large_loss_loading"], rel=1e-11
    )
    assert premium @ rows["exposure"] == approx(rows["amount"].sum(), rel=1e-11)


def test_the_loading_is_learnt_from_training_rows_and_its_interval_is_a_bootstraps(made):
    plan, rows = made
    assert plan.summary["large_loss_loading"] == approx(rows["amount"].sum() / rows["capped_amount"].sum())
    claims = rows.query("amount > 0")[["amount", "capped_amount"]].to_numpy()
    totals = claims[np.random.default_rng(0).integers(0, len(claims), (4000, len(claims)))].sum(axis=1)
    bounds = np.quantile(totals[:, 0] / totals[:, 1], [0.025, 0.975])
    assert [plan.summary["loading_lower"], plan.summary["loading_upper"]] == approx(
        bounds, abs=0.05 * np.ptp(bounds)
    )


def test_a_level_that_looks_like_a_formula_is_text_in_the_workbook(made, tmp_path):
    write_workbook(made[0], "plan", tmp_path / "plan.xlsx", simulated=False)
    cells = [
        cell for sheet in openpyxl.load_workbook(tmp_path / "plan.xlsx") for row in sheet for cell in row
    ]
    assert {cell.data_type for cell in cells if cell.value == "=SUM(A1)"} == {"s"}
