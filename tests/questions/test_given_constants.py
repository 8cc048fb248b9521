"""A constant that the problem or the costs refute gives no bound."""

import numpy as np
import pytest
from pytest import approx

import covregret
from oracles import PICK_ONE, codes, pick_one, split

NEAR_TIE = np.array([[0.11, 0.1], [0.1, 0.11]] * 2)
SLOPES = ("residual_lipschitz", "residual_smooth", "covariance", "objective_regret")


@pytest.mark.parametrize("constant", ["lipschitz", "strong_convexity", "curvature"])
@pytest.mark.parametrize(
    "problem",
    [PICK_ONE, {**PICK_ONE, "integer": True}, {**PICK_ONE, "Q": [[1, 1], [1, 1]]}, {**PICK_ONE, "ridge": 1e-6}],
    ids=["linear", "integer", "flat", "barely curved"],
)
def test_a_decision_that_jumps_has_no_such_constant(problem, constant):
    covariance = split(NEAR_TIE, pick_one(NEAR_TIE), 0)[0]
    assert abs(covariance) > covregret.bounds(NEAR_TIE, lipschitz=1).covariance
    bounds = covregret.bounds(NEAR_TIE, problem=problem, **{constant: 1})
    assert codes(bounds) == {"constant_looks_wrong"}
    assert bounds.residual_smooth is None
    assert all(getattr(bounds, name) is None or getattr(bounds, name) > abs(covariance) for name in SLOPES)


def test_equalities_can_support_a_better_constant():
    """On z0 + z1 = 1 with H = diag(0, 6), z1 = (c0 - c1)/6, which moves at a third of the costs' pace."""
    problem = {"Q": {"diagonal": [0, 6]}, "A_eq": [[1, 1]], "b_eq": [1]}
    share = (NEAR_TIE[:, 0] - NEAR_TIE[:, 1]) / 6
    covariance = split(NEAR_TIE, np.column_stack([1 - share, share]), 0)[0]
    bounds = covregret.bounds(NEAR_TIE, problem=problem, lipschitz=0.3333, strong_convexity=3, curvature=0)
    assert (bounds.covariance, bounds.objective_regret) == approx((-covariance, -covariance / 2))
    assert (bounds.residual_smooth, bounds.warnings) == (0, [])
    assert covregret.bounds(NEAR_TIE, problem=problem, lipschitz=0.3).covariance is None


def test_a_derived_bound_in_mixed_units():
    """With Sigma = H the trace is the number of columns."""
    units = np.array([1e-3, 1, 1e6])
    matrix = (0.5 + 0.5 * np.eye(3)) * np.outer(units, units)
    bounds = covregret.bounds(distribution={"mean": [0] * 3, "covariance": matrix}, problem={"Q": matrix})
    assert 3 <= bounds.covariance < 3 + 1e-9


@pytest.mark.parametrize(
    "wrong",
    [
        {"costs": NEAR_TIE, "cost_norm": 0.14},
        {"costs": NEAR_TIE, "decision_diameter": 1},
        {"distribution": {"mean": [0, 0], "std": 0.1}},
        {"distribution": {"kind": "uniform", "low": [0, 0], "high": [1, 1]}},
        {"distribution": {"kind": "uniform", "low": [0, 0], "high": [0.1, 0.1]}, "decision_diameter": 1},
        {"distribution": {"kind": "discrete", "values": [[0, 0], [1, 1]], "probabilities": [0.9, 0.1]}},
    ],
)
def test_a_reach_that_is_exceeded_gives_no_count_of_rows(wrong):
    right = {"problem": PICK_ONE, "cost_norm": 1, "decision_diameter": 1.4142, "tolerance": 1}
    assert covregret.bounds(NEAR_TIE, **right).rows_needed
    bounds = covregret.bounds(**right | wrong)
    assert bounds.covariance_deviation is bounds.rows_needed is None
    assert "constant_looks_wrong" in codes(bounds)


def test_rows_that_depend_on_each_other_have_no_bound_on_their_error(random):
    costs, given = random.uniform(-0.1, 0.1, (200, 2)), {"cost_norm": 2, "decision_diameter": 2, "tolerance": 1}
    repeated = covregret.bounds(costs[:10].repeat(20, axis=0), **given)
    estimated = covregret.bounds(costs, problem={"kind": "portfolio"}, **given)
    assert (codes(repeated), codes(estimated)) == ({"serial_correlation"}, {"covariance_estimated"})
    assert {repeated.covariance_deviation, estimated.covariance_deviation, repeated.rows_needed} == {None}
