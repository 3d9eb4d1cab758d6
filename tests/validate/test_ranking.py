import numpy as np
from pytest import approx

from claimflow.validate.ranking import Ranking


def ranking(rate, weight, actual):
    return Ranking.of(*(np.array(values, dtype=float) for values in (rate, weight, actual)))


def test_gini_by_hand():
    # The curve passes through (0.75, 0.25), so the area beneath it is 0.09375 + 0.15625.
    assert ranking([2, 1], [1, 3], [30, 10]).gini() == approx(0.5)
    assert ranking([1, 2], [1, 3], [30, 10]).gini() == approx(-0.5)


def test_a_flat_rate_orders_nothing_however_the_rows_are_sorted():
    flat = ranking([1, 1, 1], [1, 1, 1], [0, 0, 9])
    assert flat.gini() == approx(0)
    assert len(flat.lift()) == 1


def test_a_perfect_ranking_has_the_gini_of_the_costs_themselves():
    cost = np.random.default_rng(0).gamma(1, size=300)
    assert ranking(cost, np.ones(300), cost).gini() == approx(
        np.abs(cost[:, None] - cost).mean() / (2 * cost.mean())
    )


def test_lift_has_groups_of_equal_exposure_that_add_up():
    lift = ranking(np.arange(100), np.full(100, 0.5), np.ones(100)).lift()
    assert lift["weight"].tolist() == [5] * 10
    assert lift[["actual", "expected"]].sum().tolist() == [100, 2475]
