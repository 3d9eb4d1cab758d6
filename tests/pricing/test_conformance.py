"""What must hold for every registered model."""

import json

import pandas as pd
import pytest
from pytest import approx

from claimflow import ClaimflowError, load_model
from claimflow.data.portfolio import Portfolio
from claimflow.methods import METHODS
from claimflow.pricing.fitting import fit
from claimflow.pricing.model import PARAMETER_COLUMNS
from claimflow.study.load import settings_from
from claimflow.study.pricing import AnyModel, Factor
from support import portfolio_rows

FACTORS = {
    "zone": Factor(column="zone"),
    "age": Factor(column="age", bands=[18, 30, 60]),
    "value": Factor(column="value", numeric="log"),
}
ROWS = portfolio_rows().eval("claims_with_amount = claim_count")


@pytest.fixture(
    params=[(method, target) for method in METHODS["models"] for target in ("frequency", "severity")],
    ids="-".join,
)
def settings(request):
    method, target = request.param
    return settings_from(AnyModel, {"method": method, "target": target, "terms": list(FACTORS)})


def fitted(settings, rows=ROWS):
    return fit(Portfolio(rows, holdout=rows["policy_id"] % 5 == 0), settings, FACTORS, seed=3)


def test_it_reloads_to_the_same_predictions_from_open_formats(settings, tmp_path):
    model = fitted(settings)
    model.save(tmp_path)
    again = load_model(tmp_path)
    assert (again.predict(ROWS) == model.predict(ROWS)).all()
    pd.testing.assert_frame_equal(again.parameters(), model.parameters())
    assert list(model.parameters()) == PARAMETER_COLUMNS
    assert {path.suffix for path in tmp_path.iterdir()} <= {".json", ".csv", ".parquet", ".nc", ".txt"}


def test_a_newer_format_is_refused_clearly(settings, tmp_path):
    fitted(settings).save(tmp_path)
    (tmp_path / "model.json").write_text(
        json.dumps(json.loads((tmp_path / "model.json").read_text()) | {"format": 99})
    )
    with pytest.raises(ClaimflowError, match="newer claimflow"):
        load_model(tmp_path)


def test_the_same_seed_gives_the_same_model(settings):
    assert (fitted(settings).predict(ROWS) == fitted(settings).predict(ROWS)).all()


def test_row_order_does_not_matter(settings):
    shuffled = ROWS.sample(frac=1, random_state=0).reset_index(drop=True)
    assert fitted(settings, shuffled).predict(ROWS) == approx(fitted(settings).predict(ROWS), rel=1e-8)


def test_the_currency_unit_only_rescales(settings):
    scale = 1e6 if settings.target == "severity" else 1
    assert fitted(settings, ROWS.eval("amount = amount * 1e6")).predict(ROWS) == approx(
        scale * fitted(settings).predict(ROWS), rel=1e-8
    )


def test_holdout_rows_cannot_influence_the_fit(settings):
    altered = ROWS.copy()
    altered.loc[
        altered["policy_id"] % 5 == 0, ["claim_count", "claims_with_amount", "amount", "exposure", "zone"]
    ] = [9, 9, 1e7, 50, "c"]
    pd.testing.assert_frame_equal(
        fitted(settings, altered).parameters(), fitted(settings).parameters(), check_exact=True
    )
