import numpy as np
import pytest
from pytest import approx

import covregret
from oracles import BEST, COSTS, cheapest, codes, grid, pick_one, regret_over, split

GRID, PATHS = grid(4)


@pytest.fixture
def log(random):
    costs = random.uniform(0.5, 1.5, 24) + random.normal(0, 0.3, (300, 24))
    return costs, cheapest(costs, PATHS)


def test_four_rows_against_arithmetic_on_paper():
    report = covregret.from_archive(COSTS, BEST)
    assert (report.covariance.estimate, report.residual.estimate, report.regret.estimate) == (-0.875, 0.375, -0.5)
    assert (report.objective_in_hindsight, report.objective_at_mean) == (1.5, 2.0)
    assert (report.basis, report.decision_at_mean, report.solves) == ("best_logged", [1, 0], 0)


@pytest.mark.parametrize("basis", ["best_logged", "solved", "given"])
@pytest.mark.parametrize("sign", [1, -1])
def test_every_basis_matches_brute_force(log, basis, sign):
    costs, decisions = log
    at_mean = cheapest(costs.mean(axis=0), PATHS)
    extra = {"best_logged": {}, "solved": {"problem": GRID}, "given": {"decision_at_mean": at_mean}}[basis]
    report = covregret.from_archive(sign * costs, decisions, sense="min" if sign > 0 else "max", **extra)
    assert report.basis == basis
    assert (report.covariance.estimate, report.residual.estimate) == approx(split(costs, decisions, at_mean))
    assert report.regret.estimate == report.objective_regret.estimate == approx(regret_over(costs, PATHS))
    assert report.objective_at_mean == approx(sign * costs.mean(axis=0) @ at_mean)
    assert report.solves <= 20
    assert codes(report) == {"residual_is_large"}


def test_costs_near_1e8_keep_their_digits(random):
    costs = np.round(random.normal(size=(5000, 3)) * 2**20) / 2**20
    plain, lifted = (covregret.from_archive(costs + level, pick_one(costs)) for level in (0, 1e8))
    assert lifted.covariance.estimate == approx(plain.covariance.estimate, rel=1e-12)
    assert lifted.regret.estimate == approx(regret_over(costs, np.eye(3)), abs=1e-7)
    assert lifted.regret.interval == approx(plain.regret.interval, abs=1e-6)


def test_an_affine_archive_has_no_residual(random):
    hessian = np.diag([1.0, 2, 4]) + 0.3
    costs = 1 + random.normal(size=(60, 3))
    decisions = -np.linalg.solve(hessian, costs.T).T
    report = covregret.from_archive(costs, decisions.round(4))
    expected = -np.trace(np.linalg.solve(hessian, np.cov(costs.T, bias=True)))
    assert (report.basis, report.residual.estimate) == ("affine", 0)
    assert (report.regret.estimate, report.objective_regret.estimate) == approx((expected, expected / 2), rel=1e-4)


def test_a_fit_with_as_many_parameters_as_rows_is_not_affine(random):
    costs = random.normal(size=(12, 11))
    assert covregret.from_archive(costs, 2.5 * pick_one(costs)).basis == "best_logged"


def test_a_clipped_rule_gives_the_covariance_alone(random):
    costs = random.normal(size=(120, 3))
    report = covregret.from_archive(costs, np.clip(-costs, 0, 1))
    assert (report.basis, report.regret, report.residual, report.decision_at_mean) == ("unknown", None, None, None)
    assert "decision_at_mean_unknown" in codes(report)


def test_a_given_decision_leaves_an_unknown_quadratic_term_null(random):
    costs = random.normal(size=(120, 3))
    decisions, at_mean = np.clip(-costs, 0, 1), np.clip(-costs.mean(axis=0), 0, 1)
    report = covregret.from_archive(costs, decisions, decision_at_mean=at_mean)
    assert report.regret.estimate == approx(sum(split(costs, decisions, at_mean)))
    assert report.objective_regret is report.objective_at_mean is None


def test_decision_at_mean_by_name():
    costs = {"columns": ["rail", "road"], "data": COSTS}
    assert covregret.from_archive(costs, BEST, decision_at_mean={"Road": 0, "rail": 1}).regret.estimate == -0.5


def test_the_input_is_left_as_it_was(log):
    costs, decisions = log
    costs.flags.writeable = decisions.flags.writeable = False
    assert covregret.from_archive(costs, decisions, read={"percent": True}).regret.estimate == approx(
        regret_over(costs, PATHS) / 100
    )
