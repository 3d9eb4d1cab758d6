"""Mack's figures for Taylor and Ashe's triangle, Merz and Wüthrich (2008), RAA, and Meyers' 200."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from claimflow import Triangle, reserve
from support import shared


def rows_of(cells, origin, value):
    return [rows[value].tolist() for _, rows in cells.groupby(origin)]


@pytest.mark.parametrize(
    ("name", "rule", "amount", "error"),
    [
        ("genins", "mack", 18_680_855.61, 2_447_094.86),
        ("genins", "log_linear", 18_680_855.61, 2_441_364.13),
        ("mw2008", "mack", 2_237_826.11, 108_401.39),
        ("raa", "log_linear", 52_135.23, 26_880.74),
    ],
)
def test_published_reserves_and_errors(name, rule, amount, error):
    cells = pd.read_csv(shared(f"data/triangles/{name}.csv")).sort_values("development")
    total = reserve(
        Triangle.from_rows(rows_of(cells, "origin", "values")), method="mack", sigma_rule=rule
    ).total
    assert [total["reserve"], total["std_error"]] == approx([amount, error], abs=0.005)
    assert ("log-linear" in total["note"]) == (rule == "log_linear")


def test_mack_agrees_with_meyers_on_every_positive_commercial_auto_triangle():
    cells = pd.read_csv(shared("data/cas_lrdb_1988_1997/comauto_pos.csv")).query("DevelopmentYear <= 1997")
    published = pd.read_csv(shared("data/meyers/mack_paid.csv")).query("Line == 'CA'")
    estimate, error = (published.filter(regex=pattern).iloc[:, 0] for pattern in ("Estimate", "SE|S.E"))
    compared = 0
    for code, ultimate, std_error in zip(published["Group"], estimate, error, strict=True):
        own = cells[cells["GRCODE"] == code]
        if (own["CumPaidLoss_C"] > 0).all():
            triangle = Triangle.from_rows(rows_of(own, "AccidentYear", "CumPaidLoss_C"))
            total = reserve(triangle, method="mack").total
            assert np.array(total[["ultimate", "std_error"]], float) == approx(
                [ultimate, std_error], abs=0.51
            )
            compared += 1
    assert compared >= 47
