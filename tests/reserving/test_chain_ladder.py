import numpy as np
import pytest
from pytest import approx
from scipy import stats

from claimflow import Triangle, reserve
from claimflow.reserving.method import TwoMoments
from support import square, upper


def mack(rows, **settings):
    return reserve(Triangle.from_rows(rows), method="mack", **settings)


def test_zero_is_a_value():
    found = mack([[0, 100, 110], [50, 100], [40]])
    assert found.projection.tables["development"]["age_to_age"][0] == 4
    assert found.total["reserve"] == approx(146)
    assert np.isnan(found.total["std_error"]) and "cannot be estimated" in found.total["note"]


def test_a_zero_cell_that_is_left_out_of_sigma_is_named():
    rows = upper(square(6))
    rows[1][0] = 0
    total = mack(rows).total
    assert "Left out of sigma" in total["note"] and "2 at 12 months" in total["note"]
    assert total["std_error"] > 0


def test_a_missing_cell_is_not_a_zero():
    found = mack([[None, 222], [78]])
    assert found.by_origin["status"].tolist() == ["ok", "failed"]
    assert found.by_origin["ultimate"][0] == 222 and np.isnan(found.by_origin["ultimate"][1])


def test_no_variation_gives_an_error_of_zero_with_a_note():
    total = mack([[100, 200, 220, 231], [200, 400, 440], [300, 600], [400]]).total
    assert [total["reserve"], total["std_error"]] == approx([639, 0])
    assert "no variation" in total["note"]


def test_falling_amounts_keep_their_sign():
    found = mack([[100, 150, 140], [110, 170], [120]])
    assert [found.total["reserve"], found.by_origin["reserve"][1]] == approx([39.33, -11.33], abs=0.005)


def test_errors_by_origin_are_macks_closed_formula():
    found = mack(upper(cells := square(7)))
    table = found.projection.tables["development"]
    f, sigma = table["age_to_age"].to_numpy(), table["sigma"].to_numpy()
    volume = np.array([cells[: 6 - k, k].sum() for k in range(6)])
    for i in range(1, 7):
        path, k = cells[i, 6 - i] * np.cumprod([1, *f[6 - i :]]), slice(6 - i, 6)
        mse = path[-1] ** 2 * (sigma[k] ** 2 / f[k] ** 2 * (1 / path[:-1] + 1 / volume[k])).sum()
        assert found.by_origin["std_error"][i] == approx(np.sqrt(mse))


def test_the_range_is_a_lognormal_with_the_two_moments():
    oracle = stats.lognorm(0.3, scale=1000)
    ours = TwoMoments(oracle.mean(), oracle.std())
    assert ours.quantiles(np.array([0.05, 0.995])) == approx(oracle.ppf([0.05, 0.995]))
    assert ours.share_below(1200) == approx(oracle.cdf(1200))


def test_bornhuetter_ferguson_by_hand():
    triangle = Triangle.from_rows([[50, 80, 100], [100, 160], [10]], premium=[200, 200, 300])
    found = reserve(triangle, method="bornhuetter_ferguson", loss_ratio=0.6)
    assert found.by_origin["reserve"].tolist() == approx([0, 120 * 0.2, 180 * 0.5])


def test_bornhuetter_ferguson_projects_the_origin_that_chain_ladder_cannot():
    triangle = Triangle.from_rows([[0, 80, 100], [0, 160], [0]])
    assert reserve(triangle, method="chain_ladder").total["status"] == "failed"
    assert (
        reserve(triangle, method="bornhuetter_ferguson", expected_ultimate=150).by_origin["ultimate"][2]
        == 150
    )


@pytest.mark.parametrize("rows", [[[5], [6]], [[0, 0], [0]]])
def test_a_triangle_with_nothing_to_learn_from_fails_openly(rows):
    total = mack(rows).total
    assert total["status"] == "failed" and np.isnan(total["reserve"])
