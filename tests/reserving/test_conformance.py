"""What must hold for every registered reserving method."""

import pandas as pd
import pytest
from pytest import approx

from claimflow.methods import METHODS
from claimflow.reserving.cut import Cut
from claimflow.study.load import settings_from
from claimflow.study.reserving import AnyReserve
from claimflow.study.tables import Periods
from claimflow.validate.outcomes import write_reserves
from support import clean, long_form, result, square

pytestmark = [pytest.mark.xdist_group("sampler"), pytest.mark.parametrize("method", METHODS["reserves"])]
NEEDED = {"bornhuetter_ferguson": {"loss_ratio": 0.7}, "csr": {"draws": 1000}, "ccl": {"draws": 1000}}
CELLS = long_form(square()).assign(premium=3500.0)
FIGURES = ["latest", "ultimate", "reserve", "std_error"]


@pytest.fixture(scope="module")
def estimated(tmp_path_factory):
    """By origin, then the total, from a file through cleaning, saving and loading."""
    usual = {}

    def run(method, cells=None):
        if cells is None:
            return usual[method] if method in usual else usual.setdefault(method, run(method, CELLS))
        folder = tmp_path_factory.mktemp("reserve")
        cleaned = clean(
            folder, {"valuation_date": "2008-12-31"}, {"triangles": {"cumulative": True}}, triangles=cells
        )
        Cut(cleaned.tables["triangles"], cleaned.later["triangles"], []).save(folder)
        settings = settings_from(AnyReserve, {"method": method, "measure": "paid"} | NEEDED.get(method, {}))
        write_reserves(folder, Periods(), settings, 5, folder)
        return pd.concat([result(folder, "by_origin.csv"), result(folder, "totals.csv")], ignore_index=True)

    return run


def test_origins_add_up_and_the_outcome_is_the_last_lag(estimated, method):
    table = estimated(method)
    assert table[FIGURES[:3]][:-1].sum().tolist() == approx(table[FIGURES[:3]].iloc[-1].tolist())
    assert table["outcome"][:-1].tolist() == approx(square()[:, -1])
    assert table["ultimate"].iloc[-1] == approx(square()[:, -1].sum(), rel=0.1)


def test_the_same_seed_gives_the_same_result_in_any_row_order(estimated, method):
    pd.testing.assert_frame_equal(
        estimated(method, CELLS.sample(frac=1, random_state=0)), estimated(method), check_exact=True
    )


def test_the_currency_unit_only_rescales(estimated, method):
    # A power of two leaves the ratios the same to the last bit, so a sampler takes the same path.
    scaled = estimated(method, CELLS.assign(paid=CELLS["paid"] * 1024, premium=CELLS["premium"] * 1024))
    pd.testing.assert_frame_equal(
        scaled[FIGURES] / 1024, estimated(method)[FIGURES], rtol=1e-6, check_dtype=False
    )


def test_later_diagonals_cannot_influence_the_estimate(estimated, method):
    altered = CELLS.copy()
    altered.loc[altered["origin"] + altered["lag"] > 2009, ["paid", "premium"]] *= 3
    pd.testing.assert_frame_equal(
        estimated(method, altered)[FIGURES], estimated(method)[FIGURES], check_exact=True
    )
