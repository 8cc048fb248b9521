"""The counterexamples to the paper's side claims, as docs/method.md lists them."""

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm

import covregret

UNIT_BOX = {"lower": 0, "upper": 1}


@pytest.mark.parametrize(("mean", "overstatement"), [(1, 2.9), (2, 6.4)])
def test_an_lp_with_continuous_costs_has_a_residual(mean, overstatement):
    report = covregret.from_problem(UNIT_BOX, distribution={"mean": mean, "std": 1}, scenarios=16384)
    assert report.covariance.estimate == approx(-norm.pdf(mean), abs=1e-3)
    assert report.residual.estimate == approx(mean * norm.cdf(-mean), abs=1e-3)
    assert report.covariance.estimate / report.regret.estimate == approx(overstatement, rel=0.03)


@pytest.mark.parametrize(("fields", "objective"), [({"risk_aversion": 3}, -1.04762), ({"ridge": 3}, -0.90210)])
def test_risk_aversion_multiplies_q_and_the_papers_formula_is_a_ridge(fields, objective):
    Q, c = np.array([[2, 0.5], [0.5, 1]]), np.array([1, -2])
    z = np.array(covregret.from_problem({"Q": Q, **fields}, distribution={"mean": c, "std": 1}).decision_at_mean)
    assert c @ z + 3 * z @ Q @ z / 2 == approx(objective, abs=1e-5)


@pytest.mark.parametrize("spread", [0.1, 0.01])
def test_a_constrained_qp_has_a_first_order_residual_and_a_positive_regret(spread):
    report = covregret.from_problem({"ridge": 1, **UNIT_BOX}, distribution={"mean": -1, "std": spread})
    assert report.residual.estimate == approx(0.399 * spread, rel=0.01)
    assert report.residual.estimate > spread**2 / 2
    assert report.regret.estimate == approx(norm.pdf(0) * spread - spread**2 / 2, rel=0.01)
    assert report.objective_regret.estimate == approx(-(spread**2) / 4, rel=0.02)
