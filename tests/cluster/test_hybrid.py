import numpy as np
import pandas as pd
import pytest

from claimflow import DataError, FitError
from claimflow.cluster.locations import learn_territories
from claimflow.cluster.terms import territory_factor
from claimflow.data.factors import Term
from claimflow.data.portfolio import Sample
from claimflow.study.pricing import HybridCluster


def country():
    """A 12 by 12 grid whose western third has twice the risk."""
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(12), np.arange(12)))
    rows = pd.DataFrame(
        {"code": [f"{i:05d}" for i in range(144)], "x": 4 + x / 12, "y": 50 + y / 19, "exposure": 1000.0}
    )
    return rows.assign(west=x < 4, claims=np.random.default_rng(0).poisson(np.where(x < 4, 200, 100)))


def territories(rows, training=None, count=2):
    place = {"longitude": "x", "latitude": "y"}
    settings = HybridCluster(
        method="hybrid", location="code", coordinates=place, residuals_of="m", count=count
    )
    seen = rows if training is None else rows[training]
    sample = Sample(seen, (seen["claims"] / seen["exposure"]).to_numpy(), seen["exposure"].to_numpy())
    found = learn_territories(rows, sample, np.full(len(seen), 0.13), settings, 1)
    return found.assignments.set_index("location")["cluster"], found.notes


def test_the_border_follows_the_risk_and_not_the_middle_of_the_map():
    rows = country()
    assert (territories(rows)[0].to_numpy() == np.where(rows["west"], 2, 1)).mean() > 0.95


def test_a_tiny_location_with_a_wild_ratio_joins_its_neighbours():
    rows = country()
    rows.loc[70, ["exposure", "claims"]] = 1, 1
    found, _ = territories(rows)
    assert found.iloc[70] == found.iloc[69] == found.iloc[71] == 1


def test_row_order_does_not_matter():
    assert territories(country(), count=5)[0].equals(
        territories(country().sample(frac=1, random_state=0), count=5)[0]
    )


def test_locations_without_exposure_or_coordinates_still_get_a_territory():
    rows = country()
    rows.loc[143, "x"] = np.nan
    found, notes = territories(rows, training=rows.index != 0)
    assert (len(found), found["00000"], found["00143"]) == (144, 2, 1)
    assert [note.level for note in notes] == ["info", "warning"]


def test_more_territories_than_locations_is_refused():
    with pytest.raises(FitError, match="Only 3 locations"):
        territories(country().head(3), count=4)


def test_a_new_location_is_never_taken_for_the_territory_of_the_same_name(tmp_path):
    (tmp_path / "a.csv").write_text("location,cluster\n100,1\n200,2\n")
    term = Term.learn(
        "territory", territory_factor(tmp_path / "a.csv", "code"), pd.DataFrame({"code": [100, 200]})
    )
    with pytest.raises(DataError, match="'2' is a level of 'territory' that the training rows do not have"):
        term.codes(pd.DataFrame({"code": [2]}))


def test_territories_that_the_holdout_contradicts_get_a_warning():
    rows, place = country(), {"longitude": "x", "latitude": "y"}
    settings = HybridCluster(method="hybrid", location="code", coordinates=place, residuals_of="m", count=2)
    exposure, rate = rows["exposure"].to_numpy(), np.full(len(rows), 0.13)
    sample = Sample(rows, rows["claims"].to_numpy() / exposure, exposure)
    found = learn_territories(rows, sample, rate, settings, 1)
    assert found.tested_on(sample, rate, settings).notes == []
    assert "may be noise" in found.tested_on(Sample(rows, rate, exposure), rate, settings).notes[0].message
