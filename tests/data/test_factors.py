import numpy as np
import pandas as pd
import pytest

from claimflow import DataError
from claimflow.data.factors import Term
from claimflow.data.split import holdout_rows
from claimflow.study.pricing import Factor, RandomSplit, TimeSplit


def levels(values, **factor):
    rows = pd.DataFrame({"x": values, "exposure": 1.0})
    term = Term.learn("f", Factor(column="x", **factor), rows)
    return [term.levels[code] for code in term.codes(rows)]


def test_bands_are_lower_edges_and_lose_no_value():
    assert levels([17, 18, 20, 21, 99, np.nan], bands=[18, 21]) == [
        "under 18",
        "18 to 20",
        "18 to 20",
        "21+",
        "21+",
        "(missing)",
    ]
    assert levels([0.5, 1.0], bands=[0, 1]) == ["0 to under 1", "1+"]


def test_a_value_in_no_group_stays_a_level():
    assert levels([1, 2, 3], groups={"low": ["1", "2"]}) == ["low", "low", "3"]


def test_a_blank_is_a_visible_level_or_the_stated_fill():
    assert levels(["a", None]) == ["a", "(missing)"]
    assert levels(["a", None], fill="a") == ["a", "a"]
    assert levels([5, np.nan], bands=[0, 10], fill="12") == ["0 to 9", "10+"]


def test_a_blank_in_a_numeric_factor_stops_with_the_row():
    rows = pd.DataFrame({"x": [1, np.nan], "row": [2, 3]})
    with pytest.raises(DataError, match=r"column 'x', row 3: a blank.*Give the factor a fill"):
        Term.learn("f", Factor(column="x", numeric="linear"), rows).regressor(rows)


def test_the_base_has_most_exposure_unless_stated():
    rows = pd.DataFrame({"x": ["a", "a", "b"], "exposure": [0.1, 0.1, 1]})
    assert Term.learn("f", Factor(column="x"), rows).base == "b"
    assert Term.learn("f", Factor(column="x", base="a"), rows).base == "a"


def test_a_random_split_keeps_each_policy_on_one_side_whatever_the_order():
    rows = pd.DataFrame({"policy_id": np.repeat(np.arange(5000), 3).astype(str)})
    split = RandomSplit(method="random", holdout=0.2)
    held = holdout_rows(rows, split, 7)
    assert (held.reshape(-1, 3).std(axis=1) == 0).all()
    assert held.mean() == pytest.approx(0.2, abs=4 * np.sqrt(0.16 / 5000))
    assert (holdout_rows(rows[::-1], split, 7) == held[::-1]).all()
    assert (holdout_rows(rows, split, 8) != held).any()


def test_a_time_split_holds_out_the_named_periods():
    rows = pd.DataFrame({"period": ["2020", "2021", "2022"]})
    assert holdout_rows(rows, TimeSplit(method="time", holdout=["2022"]), 0).tolist() == [False, False, True]
    with pytest.raises(DataError, match="no policy has '2023'"):
        holdout_rows(rows, TimeSplit(method="time", holdout=["2023"]), 0)
