import math

import numpy as np
import pytest
from pytest import approx

import covregret
from oracles import COSTS, by_cvxpy, codes, pick_one, split


@pytest.mark.parametrize("seed", range(12))
def test_no_bound_from_a_qp_is_exceeded(seed):
    random = np.random.default_rng(seed)
    factor, costs = random.normal(size=(4, 3)), random.normal(size=3) + random.standard_t(5, (12, 3))
    rules = {"A_ub": random.normal(size=(2, 3)), "b_ub": [1, 1], "lower": -1} if seed % 3 else {}
    values, decisions = by_cvxpy(np.vstack([costs, costs.mean(axis=0)]), factor.T @ factor, **rules)
    covariance, residual = split(costs, decisions[:-1], decisions[-1])
    bounds = covregret.bounds(costs, problem={"Q": factor.T @ factor, **rules})
    assert abs(covariance) <= bounds.covariance * (1 + 1e-7)
    assert abs(residual) <= bounds.residual_lipschitz
    assert values[-1] - values[:-1].mean() <= bounds.objective_regret * (1 + 1e-7)
    if not rules:
        assert (bounds.covariance, bounds.residual_smooth) == (approx(-covariance), 0)


@pytest.mark.parametrize("seed", range(12))
def test_no_bound_from_constants_is_exceeded(seed):
    """z = -tanh(c) has a slope of at most 1 and a second derivative of at most 0.77."""
    random = np.random.default_rng(seed)
    costs = random.normal(size=3) + random.normal(0, random.uniform(0.05, 2), (200, 3))
    covariance, residual = split(costs, -np.tanh(costs), -np.tanh(costs.mean(axis=0)))
    bounds = covregret.bounds(costs, lipschitz=1, curvature=0.77)
    assert abs(residual) <= min(bounds.residual_lipschitz, bounds.residual_smooth)
    assert abs(covariance) <= bounds.covariance


def test_the_deviation_bound_holds(random):
    logs = random.uniform(-1, 1, (300, 40, 2))
    deviation = covregret.bounds(logs[0], cost_norm=2**0.5, decision_diameter=2**0.5).covariance_deviation
    # The mean of the lesser of two such costs is -1/3.
    assert max(abs(split(costs, pick_one(costs), 0)[0] + 1 / 3) for costs in logs) < deviation < 1


def test_the_papers_deviation_bound_fails_where_ours_holds(random):
    logs = random.uniform(-100, 100, (300, 1000))
    errors = np.abs(logs.var(axis=1) - 100**2 / 3)
    papers = math.sqrt(2 * (100**2 + 100**2 / 3) * math.log(40) / 1000)
    assert np.mean(errors > papers) > 0.85
    assert errors.max() < covregret.bounds(logs[0], cost_norm=100, decision_diameter=200).covariance_deviation


@pytest.mark.parametrize("tolerance", [100, 3, 0.5])
def test_rows_needed_is_the_least_that_will_do(tolerance):
    least = next(n for n in range(2, 10**4) if 12 * (math.sqrt(math.log(40) / (n - n % 2)) + 1 / n) <= tolerance)
    assert covregret.bounds(COSTS, cost_norm=6, decision_diameter=2, tolerance=tolerance).rows_needed == least


def test_a_given_constant_wins_and_an_unknown_one_is_null():
    costs = {"distribution": {"mean": [3, 4], "std": [1, 2]}}
    given = covregret.bounds(**costs, problem={"ridge": 2, "lower": 0}, lipschitz=3)
    assert (given.covariance, given.objective_regret, given.residual_smooth) == (15, 1.25, None)
    linear = covregret.bounds(**costs, problem={"lower": 0, "upper": 1}, tolerance=1)
    assert linear.residual_lipschitz is linear.covariance is linear.rows_needed is None
    assert codes(linear) == {"rows_needed_unknown"}
