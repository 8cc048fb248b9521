import numpy as np
import pytest
from pytest import approx
from scipy import sparse

import covregret
from oracles import COSTS, PICK_ONE, by_cvxpy, codes, grid, packings, regret_over

GRID, PATHS = grid(3)


def evpi(costs, hessian=None, **constraints):
    values, _ = by_cvxpy(np.vstack([costs, costs.mean(axis=0)]), hessian, **constraints)
    return values[:-1].mean() - values[-1]


def both_routes(problem, costs, **fields):
    reply = covregret.saa(problem, costs, **fields)
    return reply.report.regret.estimate, reply.saa.estimate


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_paths_and_knapsacks_match_brute_force_at_any_scale(random, scale):
    costs = scale * random.uniform(0.5, 1.5, (20, 12))
    assert both_routes(GRID, costs) == approx([regret_over(costs, PATHS)] * 2, rel=1e-9, abs=0)
    weights = random.uniform(1, 9, (2, 8))
    knapsack = {"kind": "knapsack", "weights": weights, "capacity": [20, 18]}
    expected = regret_over(-costs[:8, :8], packings(weights, [20, 18]))
    assert both_routes(knapsack, costs[:8, :8]) == approx([expected] * 2, rel=1e-9, abs=0)


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
@pytest.mark.parametrize("rank", [2, 6])
def test_a_qp_matches_cvxpy_at_any_scale(random, scale, rank):
    factor = random.normal(size=(rank, 6))
    costs, hessian = random.normal(size=(15, 6)), factor.T @ factor
    rules = {"A_ub": random.normal(size=(3, 6)), "b_ub": [1, 2, 1], "lower": -1, "upper": 1}
    reply = covregret.saa({"Q": scale * hessian, **rules}, scale * costs)
    assert reply.report.objective_regret.estimate / scale == approx(evpi(costs, hessian, **rules), rel=1e-7)
    assert reply.saa.estimate / scale == approx(reply.report.regret.estimate / scale, rel=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1e9])
@pytest.mark.parametrize("curvature", [0, 2])
def test_tiny_and_huge_quantities_and_constraints(random, unit, curvature):
    costs, matrix = random.normal(size=(10, 4)), random.uniform(0.5, 2, (3, 4))
    expected = evpi(costs, curvature * np.eye(4), A_ub=matrix, b_ub=[1, 2, 1], lower=0)
    problem = {"A_ub": matrix * unit, "b_ub": np.array([1, 2, 1]) * unit**2, "lower": 0, "ridge": curvature / unit}
    assert covregret.from_problem(problem, costs).objective_regret.estimate / unit == approx(expected, rel=1e-7)


@pytest.mark.parametrize("size", [1e-10, 1e10])
def test_costs_far_from_the_size_of_the_quadratic_term(random, size):
    costs = size * random.normal(size=(10, 3))
    report = covregret.from_problem({"ridge": 1, "lower": 0, "upper": 1}, costs, return_decisions=True)
    assert np.array(report.decisions) == approx(np.clip(-costs, 0, 1), rel=1e-6, abs=1e-9 * min(size, 1))


@pytest.mark.parametrize("extra", [{"lower": 0}, {"lower": 0, "ridge": 1}, {"ridge": 1}, {"lower": 0, "integer": True}])
def test_a_common_level_in_the_costs_changes_nothing(random, extra):
    costs = np.round(random.normal(size=(12, 4)) * 2**20) / 2**20
    problem = {"A_eq": [[1, 1, 1, 1]], "b_eq": [3], **extra}
    expected = covregret.from_problem(problem, costs).regret.estimate
    assert both_routes(problem, costs + 1e8) == approx([expected] * 2, rel=1e-5)


def test_a_large_fixed_value_does_not_hide_a_gap(random):
    weights = np.array([0, 8, 24, 28, 10, 21, 5, 6, 10]) + 0.123456789
    values = np.column_stack([np.full(8, 1e7), weights[1:] + random.normal(size=(8, 8))])
    problem = {"kind": "knapsack", "weights": weights, "capacity": 60}
    assert both_routes(problem, values) == approx([regret_over(-values, packings(weights, 60))] * 2, abs=1e-6)


def test_transportation_matches_cvxpy(random):
    costs = random.uniform(1, 9, (12, 6))
    rules = {"A_ub": np.kron(np.eye(2), np.ones(3)), "b_ub": [5, 6], "A_eq": np.tile(np.eye(3), 2), "b_eq": [2, 3, 4]}
    report = covregret.from_problem(covregret.Transportation(supply=[5, 6], demand=[2, 3, 4]), costs)
    assert report.regret.estimate == approx(evpi(costs, lower=0, **rules))


@pytest.mark.parametrize("n", [5, 40])
def test_a_portfolio_uses_the_sample_covariance(random, n):
    returns = random.normal(0.01, 0.05, (n, 8))
    report = covregret.from_problem({"kind": "portfolio", "risk_aversion": 30, "upper": 0.4}, returns)
    expected = evpi(-returns, 30 * np.cov(returns.T), A_eq=np.ones((1, 8)), b_eq=[1], lower=0, upper=0.4)
    assert (report.sense, report.objective_regret.estimate) == ("max", approx(expected))


def test_named_variables_follow_the_cost_table(random):
    costs = random.normal(size=(20, 3))
    problem = {"Q": "covariance", "A_ub": [[1, 2, 3]], "b_ub": [1], "lower": [-1, 0, -2], "names": ["a", "b", "c"]}
    plain = covregret.from_problem(problem, costs)
    turned = covregret.from_problem(problem, {"C": costs[:, 2], "a": costs[:, 0], "b ": costs[:, 1]})
    assert turned.regret.estimate == approx(plain.regret.estimate)
    assert turned.decision_at_mean == approx(np.roll(plain.decision_at_mean, 1))
    assert [column.name for column in plain.contributions] == ["a", "b", "c"]


def test_the_closed_form_matches_cvxpy_with_no_solve(random):
    costs, factor = random.normal(size=(12, 4)), random.normal(size=(3, 4))
    rules = {"A_eq": [[1, 1, 1, 1], [2, 2, 2, 2]], "b_eq": [1, 2]}
    report = covregret.from_problem({"Q": factor.T @ factor, **rules}, costs, return_decisions=True)
    assert (report.basis, report.solves, report.residual.estimate) == ("closed_form", 0, 0)
    assert np.array(report.decisions) == approx(by_cvxpy(costs, factor.T @ factor, **rules)[1], abs=1e-5)
    assert report.objective_regret.estimate == approx(evpi(costs, factor.T @ factor, **rules))


def test_wide_sparse_quadratics_need_no_dense_matrix(random):
    curvatures, costs = random.uniform(1, 2, 3000), random.normal(size=(4, 3000))
    free = covregret.from_problem({"Q": {"diagonal": curvatures}}, distribution={"mean": costs[0], "std": 2})
    assert free.regret.estimate == approx(-4 * (1 / curvatures).sum())
    boxed = covregret.from_problem({"Q": sparse.diags_array(curvatures), "lower": 0}, costs, return_decisions=True)
    assert np.array(boxed.decisions) == approx(np.maximum(-costs / curvatures, 0), abs=1e-4)


def test_round_off_in_q_is_forgiven():
    problem = {**PICK_ONE, "Q": [[1, 0.666667], [0.666667, 0.444444]]}
    assert both_routes(problem, [[1, 4], [3, 2]]) == approx([-0.5, -0.5], abs=1e-5)


def test_prices_sent_as_returns_are_noticed():
    prices = [[100, 100], [110, 100], [99, 105]]
    problem = {"kind": "portfolio", "risk_aversion": 0}
    assert "looks_like_prices" in codes(covregret.from_problem(problem, prices))
    report = covregret.from_problem(problem, prices, read={"from_prices": True})
    assert report.regret.estimate == approx(-0.05)
    assert "looks_like_prices" not in codes(report)


CYCLE = {"kind": "shortest_path", "edges": [["a", "b"], ["b", "a"]], "source": "a", "target": "b"}


@pytest.mark.parametrize("route", [covregret.from_problem, covregret.saa])
@pytest.mark.parametrize(
    ("problem", "costs", "code", "words"),
    [
        ({"lower": 0}, [[1, 2], [-1, 3], [2, 1]], "unbounded", "row 2"),
        ({"lower": 0, "integer": True}, [[1, 2], [-1, 3], [2, 1]], "unbounded", "row 2"),
        ({"lower": 0, "Q": [[0, 0], [0, 1]]}, [[1, 2], [-1, 3], [2, 1]], "unbounded", "row 2"),
        ({"A_ub": [[1, 1]], "b_ub": [1]}, COSTS, "unbounded", "lower"),
        ({"Q": [[1, 1], [1, 1]]}, COSTS, "unbounded", "row 1"),
        (CYCLE, {"index": ["mon", "tue"], "data": [[1, 1], [1, -2]]}, "unbounded", "'tue'.*cycle"),
        ({**CYCLE, "edges": [["b", "a"], ["b", "a"]]}, COSTS, "infeasible", "edges"),
        ({**CYCLE, "source": "x"}, COSTS, "invalid_input", "'x'"),
        ({"kind": "portfolio", "upper": 0.3}, COSTS, "infeasible", "budget"),
        ({"kind": "portfolio", "upper": 0.3, "risk_aversion": 0}, COSTS, "infeasible", "budget"),
        ({"ridge": 1, "A_eq": [[1, 1], [1, 1]], "b_eq": [1, 2]}, COSTS, "infeasible", "constraints"),
        ({"kind": "knapsack", "weights": [1, 2], "capacity": -1}, COSTS, "infeasible", "capacity"),
        ({"lower": 0.2, "upper": 0.8, "integer": True}, COSTS, "infeasible", "constraints"),
        ({"lower": 2, "upper": 1}, COSTS, "infeasible", "lower above upper"),
        ({**PICK_ONE, "Q": [[1, 3], [3, 1]]}, COSTS, "not_convex", "ridge"),
        ({"Q": [[2, 1], [0, 2]]}, COSTS, "invalid_input", "symmetric"),
        ({"ridge": 1, "integer": True}, COSTS, "unsupported", "integer"),
        ({"A_ub": [[1, 1, 1]], "b_ub": [1]}, COSTS, "shape_mismatch", "3 columns"),
        ({"A_ub": [[1, 1]]}, COSTS, "shape_mismatch", "b_ub"),
        ({"lower": "inf"}, COSTS, "invalid_input", "null"),
        ({"kind": "knapsak"}, COSTS, "invalid_input", "knapsack"),
        ({"uper": 1}, COSTS, "invalid_input", "'problem.uper'.*'upper'"),
    ],
)
def test_refusals_name_the_cause(route, problem, costs, code, words):
    with pytest.raises(covregret.CovregretError, match=words) as refusal:
        route(problem, costs)
    assert refusal.value.code == code


def test_a_typed_problem_refuses_with_our_own_error():
    with pytest.raises(covregret.InvalidInputError, match="risk_aversion"):
        covregret.Portfolio(risk_aversion=-1)


def test_the_time_limit_stops_a_hard_integer_programme(random):
    weights = random.integers(0, 100, (6, 50))
    problem = {"A_eq": weights, "b_eq": weights.sum(axis=1) // 2, "lower": 0, "upper": 1, "integer": True}
    with pytest.raises(covregret.TimeLimitError):
        covregret.from_problem(problem, random.normal(size=(2, 50)), time_limit=0.2)
