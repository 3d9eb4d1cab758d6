import numpy as np
import pandas as pd
from pytest import approx

from claimflow import fit_model
from claimflow.data.portfolio import Portfolio
from claimflow.validate.pricing import validate_model


def validated(counts, exposure):
    rows = pd.DataFrame({"claim_count": counts, "exposure": exposure})
    held = pd.Series(rows.index >= len(rows) // 2)
    model = fit_model(rows[~held], columns={name: name for name in rows}, method="glm", target="frequency")
    return validate_model(model, Portfolio(rows, holdout=held))


def test_the_holdouts_margin_is_that_of_a_difference_of_two_poisson_counts():
    counts = np.random.default_rng(0).poisson(0.1, 100_000)
    assert validated(counts, 1.0).metrics["holdout"]["std_error"] == approx(np.sqrt(2 * 5000), rel=0.03)


def test_a_bias_on_a_few_grouped_rows_is_not_mistaken_for_noise():
    (note,) = validated([1000] * 8 + [2000] * 8, 10_000.0).notes
    assert "actual is 200.0% of expected" in note.message
