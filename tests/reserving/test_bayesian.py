import numpy as np
import pytest
from pytest import approx
from scipy import stats

from claimflow import Triangle, reserve
from claimflow.reserving import bayesian
from claimflow.reserving.integrated import Regression, log_marginal
from support import square, upper

pytestmark = pytest.mark.xdist_group("sampler")
SIZE = 5
LOG_RATIO = np.log(Triangle.from_rows(upper(square(SIZE))).values["paid"] / 3000)
REGRESSION = Regression.of(LOG_RATIO, np.arange(SIZE))
SIGMA2 = np.array([0.09, 0.05, 0.03, 0.02, 0.01])


def joint_normal(sigma2, gamma, rho, cells):
    """The covariance of the cells' logs, written out from the model's definition."""
    design, noise = np.zeros((len(cells), 2 * SIZE - 1)), np.zeros((len(cells), len(cells)))
    for i, (w, d) in enumerate(cells):
        design[i, [0, w]], noise[i, i] = 1, np.sqrt(sigma2[d])
        if d < SIZE - 1:
            design[i, SIZE + d] = (1 - gamma) ** w
        if w > 0:
            noise[i, cells.index((w - 1, d))] = rho * np.sqrt(sigma2[d])
    return 10 * design @ design.T + noise @ noise.T


KNOWN = [(w, d) for w in range(SIZE) for d in range(SIZE - w)]
OBSERVED = np.array([LOG_RATIO[cell] for cell in KNOWN]) + 0.4


@pytest.mark.parametrize(("gamma", "rho"), [(0, 0), (0.06, 0), (0, -0.4), (0, 0.7)])
def test_the_integrated_likelihood_is_the_joint_normal_density(gamma, rho):
    oracle = stats.multivariate_normal(cov=joint_normal(SIGMA2, gamma, rho, KNOWN)).logpdf(OBSERVED)
    constant = -len(KNOWN) / 2 * np.log(2 * np.pi) - (2 * SIZE - 1) / 2 * np.log(10)
    assert log_marginal(SIGMA2, float(gamma), float(rho), *REGRESSION)[0] + constant == approx(oracle)


def test_the_gradient_is_that_of_the_likelihood():
    point = np.array([0.03, 0.3, *SIGMA2])

    def value(at):
        return log_marginal(at[2:], at[0], at[1], *REGRESSION)

    steps = 1e-7 * np.eye(len(point))
    assert value(point)[1:] == approx(
        [(value(point + h)[0] - value(point - h)[0]) / 2e-7 for h in steps], rel=1e-5
    )


@pytest.mark.parametrize(("gamma", "rho"), [(0.05, 0.0), (0.0, 0.6)])
def test_the_ultimates_moments_are_those_of_the_conditional_normal(gamma, rho):
    future = [(w, SIZE - 1) for w in range(1, SIZE)]
    joint, n = joint_normal(SIGMA2, gamma, rho, KNOWN + future), len(KNOWN)
    gain = np.linalg.solve(joint[:n, :n], joint[:n, n:]).T
    mu, covariance = np.log(3000) - 0.4 + gain @ OBSERVED, joint[n:, n:] - gain @ joint[:n, n:]
    mean = np.exp(mu + np.diag(covariance) / 2)
    rows = np.arange(SIZE)
    data = bayesian.Prepared(rows, rows, 3000 * np.exp(LOG_RATIO), np.full(SIZE, 3000.0), REGRESSION, [])
    found = bayesian._complete_block(
        data, SIGMA2[None], np.array([gamma]), np.array([rho]), np.random.default_rng(0)
    )
    assert found["mean"][0, 1:] == approx(mean)
    assert found["second_moment"][0, 1:, 1:] == approx(np.outer(mean, mean) * np.exp(covariance))


def test_a_fit_that_fails_its_checks_is_retried_harder_once_and_then_flagged_on_every_row():
    found = reserve(Triangle.from_rows(upper(square())), method="csr", draws=10, tune=10, chains=2)
    attempts = found.projection.tables["diagnostics"]
    assert attempts[["draws", "target_accept", "passed"]].values.tolist() == [
        [10, 0.9, False],
        [20, 0.99, False],
    ]
    assert {*found.by_origin["status"], found.total["status"]} == {"failed"}
    assert "did not converge" in found.total["note"]


def test_a_cell_of_zero_is_raised_to_a_floor_and_that_is_said():
    rows = upper(square())
    rows[2][0] = 0
    assert (
        "1 cell under the floor" in reserve(Triangle.from_rows(rows), method="ccl", draws=500).total["note"]
    )


@pytest.mark.slow
def test_a_triangle_too_small_to_outweigh_the_prior_is_marked_failed():
    total = reserve(Triangle.from_rows(upper(square(5))), method="csr", draws=1000).total
    assert total["status"] == "failed" and "outweigh the prior" in total["note"]
