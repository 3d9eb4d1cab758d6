import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from pytest import approx
from scipy import optimize, stats

from claimflow import DataError, FitError, fit_model
from claimflow.data.portfolio import Portfolio
from claimflow.validate.pricing import validate_model
from support import portfolio_rows

FACTORS = {
    "zone": {"column": "zone"},
    "age": {"column": "age", "numeric": "linear"},
    "value": {"column": "value", "numeric": "log"},
}
FORMULA = "C(zone) + age + np.log(value)"


def glm(rows, target="frequency", factors=FACTORS):
    columns = {role: role for role in ("exposure", "claim_count", "amount") if role in rows}
    return fit_model(rows, columns=columns, factors=factors, method="glm", target=target, terms=list(factors))


def assert_same_fit(model, oracle):
    fitted = model.parameters().query("status == 'ok'")
    assert fitted["estimate"].tolist() == approx(oracle.params.tolist(), abs=1e-7)
    assert fitted["std_error"].tolist() == approx(oracle.bse.tolist(), rel=1e-6)
    assert model.statistics()["df_resid"] == oracle.df_resid


def test_poisson_agrees_with_statsmodels():
    rows = portfolio_rows()
    oracle = smf.glm(
        f"claim_count ~ {FORMULA}", rows, family=sm.families.Poisson(), exposure=rows["exposure"]
    ).fit(tol=1e-12)
    assert_same_fit(model := glm(rows), oracle)
    found = validate_model(model, Portfolio(rows)).metrics["train"]
    assert [found[key] for key in ("deviance", "null_deviance", "aic")] == approx(
        [oracle.deviance, oracle.null_deviance, oracle.aic]
    )


def test_gamma_agrees_with_statsmodels_weighted_by_claim_count():
    rows = portfolio_rows()
    claimed = rows.query("claim_count > 0").eval("average = amount / claim_count")
    family = sm.families.Gamma(sm.families.links.Log())
    oracle = smf.glm(f"average ~ {FORMULA}", claimed, family=family, var_weights=claimed["claim_count"]).fit(
        tol=1e-12
    )
    assert_same_fit(model := glm(rows, "severity"), oracle)

    def misfit(dispersion):
        shape = claimed["claim_count"] / dispersion
        return -stats.gamma.logpdf(claimed["average"], shape, scale=oracle.mu / shape).sum()

    best = optimize.minimize_scalar(misfit, bounds=(0.1, 3), options={"xatol": 1e-9})
    assert model.statistics()["aic"] == approx(2 * best.fun + 2 * 6)


def test_the_null_model_keeps_the_offset():
    rows = pd.DataFrame({"claim_count": [1, 3], "exposure": [1.0, 3.0]})
    assert validate_model(glm(rows, factors={}), Portfolio(rows)).metrics["train"]["null_deviance"] == approx(
        0, abs=1e-12
    )


def test_of_two_factors_with_the_same_information_the_later_is_aliased():
    rows = portfolio_rows().assign(region=lambda rows: rows["zone"].str.upper())
    both = glm(rows, factors={"zone": {"column": "zone"}, "region": {"column": "region"}})
    table = both.parameters().set_index(["term", "level"])
    assert table.loc["region", "status"].tolist() == ["base", "aliased", "aliased"]
    assert "zone b" in table.loc[("region", "B"), "note"]
    assert both.statistics()["df_resid"] == len(rows) - 3
    assert both.predict(rows) == approx(glm(rows, factors={"zone": {"column": "zone"}}).predict(rows))
    assert "aliased" in both.notes[0].message


def test_a_level_without_claims_gets_a_finite_flagged_relativity():
    rows = portfolio_rows()
    rows.loc[rows.query("claim_count == 0").index[:20], "zone"] = "empty"
    model = glm(rows)
    level = model.parameters().set_index("level").loc["empty"]
    assert (level["relativity"], level["status"]) == (1, "no claims")
    assert model.notes[0].level == "warning" and "empty" in model.notes[0].message
    assert model.predict(rows[rows["zone"] != "empty"]) == approx(
        glm(rows[rows["zone"] != "empty"]).predict(rows[rows["zone"] != "empty"])
    )


def test_a_slope_that_runs_off_to_infinity_is_marked_failed():
    rows = portfolio_rows().assign(flag=0)
    rows.loc[rows.query("claim_count == 0").index[:40], "flag"] = 1
    assert glm(rows, factors={"flag": {"column": "flag", "numeric": "linear"}}).notes[0].level == "failed"


def test_equal_rates_give_relativities_of_one():
    rows = pd.DataFrame({"zone": ["a", "b"], "claim_count": [10, 20], "exposure": [100, 200]})
    assert glm(rows, factors={"zone": {"column": "zone"}}).parameters()["relativity"].tolist() == approx(
        [0.1, 1, 1]
    )


def test_a_fit_that_runs_off_to_infinity_is_marked_failed():
    rows = pd.DataFrame(
        {"a": list("xxy") * 30, "b": list("pqq") * 30, "exposure": 1.0, "claim_count": [1, 0, 1] * 30}
    )
    try:
        model = glm(rows, factors={"a": {"column": "a"}, "b": {"column": "b"}})
    except FitError as error:
        assert "Group sparse levels" in str(error)
    else:
        assert "failed" in {note.level for note in model.notes}


def test_an_unseen_level_stops_scoring_unless_the_study_maps_it():
    rows = portfolio_rows()
    new = pd.DataFrame({"zone": ["a", "d"]})
    with pytest.raises(DataError, match="column 'zone', row 1: 'd' is a level"):
        glm(rows, factors={"zone": {"column": "zone"}}).predict(new)
    mapped = glm(rows, factors={"zone": {"column": "zone", "unseen": "base"}})
    assert len(set(mapped.predict(new))) == 1
    rows.loc[:4, "zone"] = "d"
    notes = validate_model(mapped, Portfolio(rows, holdout=pd.Series(rows.index < 1000))).notes
    assert any("5 holdout rows with a level" in note.message for note in notes)


def test_a_million_rows_with_500_levels_need_no_dense_matrix():
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"zone": rng.integers(0, 500, 10**6), "age": rng.random(10**6), "exposure": 1.0})
    rows["claim_count"] = rng.poisson(0.1, len(rows))
    tracemalloc.start()
    model = glm(rows, factors={key: FACTORS[key] for key in ("zone", "age")})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert model.statistics()["parameters"] == 501
    assert peak < 10**6 * 500 * 8 / 10


def test_the_library_refuses_rows_that_are_not_clean():
    with pytest.raises(DataError, match="column 'exposure', row 1: 'nan'"):
        glm(pd.DataFrame({"claim_count": [1, 3], "exposure": [1.0, np.nan]}), factors={})
