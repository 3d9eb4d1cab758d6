import numpy as np
import pandas as pd
from pytest import approx
from scipy.stats.contingency import association, crosstab

from claimflow.data.portfolio import Portfolio
from claimflow.explore.exhibits import claim_sizes, cramers_v, explore_portfolio, review
from claimflow.study.pricing import Factor
from support import portfolio_rows


def explored(rows, **factors):
    rows = rows.assign(claims_with_amount=rows["claim_count"])
    return explore_portfolio(
        Portfolio(rows), {name: Factor(column=column) for name, column in factors.items()}
    )


def test_rates_are_averaged_by_exposure():
    rows = pd.DataFrame(
        {
            "zone": "a",
            "period": ["2020", "2021"],
            "exposure": [1, 0.5],
            "claim_count": [1, 2],
            "amount": 100.0,
        }
    )
    tables = explored(rows, zone="zone")
    assert tables["one_way"].loc[0, ["pure_premium", "frequency", "severity"]].tolist() == approx(
        [133.33, 2, 66.67], abs=0.005
    )
    assert tables["by_period"]["pure_premium"].tolist() == [100, 200]


def test_cramers_v_is_scipys():
    rows = portfolio_rows()
    one, other = pd.factorize(rows["zone"])[0], rows["claim_count"].clip(upper=2).to_numpy()
    assert cramers_v(one, other, np.ones(len(one))) == approx(association(crosstab(one, other).count))


def test_two_factors_with_the_same_information_are_pointed_out():
    (note,) = review(explored(portfolio_rows(), zone="zone", copy="zone"))
    assert "Cramér's V 1.00" in note.message


def test_the_claim_size_histogram_holds_every_claim():
    tables = claim_sizes(np.array([10.0, 100, 100, 5000]), np.array([1.0, 1, 2, 1]))
    assert tables["claim_sizes"][["claims", "amount"]].sum().tolist() == [5, 5310]
    assert tables["claim_size_quantiles"].set_index("quantile").loc[0.5].tolist() == approx(
        [100, 5000 / 5310]
    )
