"""Problems whose numbers are far apart in size. Each must give the answer of its well-scaled twin."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import linprog

import covregret
from covregret.solvers.engines import choice
from oracles import by_cvxpy, codes, packings, regret_over

ROUTES = [
    lambda *sent, **fields: covregret.from_problem(*sent, **fields).regret.estimate,
    lambda *sent, **fields: covregret.saa(*sent, **fields).saa.estimate,
]
SHIPPING = {"kind": "transportation", "supply": [5, 5, 5], "demand": [4, 4, 4]}


def regret_of(costs, decide):
    return np.mean((costs * (decide(costs) - decide(costs.mean(axis=0)))).sum(axis=1))


@pytest.mark.parametrize("regret", ROUTES, ids=["problem", "saa"])
@pytest.mark.parametrize("penalty", [1e8, 1e12, 1e15])
class TestAPenaltyLeavesTheOtherCostsVisible:
    @pytest.mark.parametrize("d", [3, 250])
    def test_in_a_qp(self, random, regret, penalty, d):
        costs = random.normal(size=(12, d))
        costs[:, -1] = penalty
        expected = regret_of(costs, lambda costs: np.clip(-costs, 0, 1))
        assert regret({"ridge": 1, "lower": 0, "upper": 1}, costs) == approx(expected, rel=1e-4)

    def test_in_a_portfolio(self, random, regret, penalty):
        costs = random.normal(size=(30, 4))
        problem = {"kind": "portfolio", "Q": None, "ridge": 3}
        assert regret(problem, np.insert(costs, 0, -penalty, axis=1)) == approx(regret(problem, costs), rel=1e-5)

    @pytest.mark.parametrize("lanes", [[0], [0, 1, 4, 8], [0, 3, 6]], ids=["one", "many", "unavoidable"])
    def test_on_forbidden_lanes(self, random, regret, penalty, lanes):
        costs = random.uniform(1, 2, (40, 9))
        mild, harsh = (np.where(np.isin(range(9), lanes), price, costs) for price in (100, penalty))
        assert regret(SHIPPING, harsh) == approx(regret(SHIPPING, mild), rel=1e-6)


@pytest.mark.parametrize("integer", [False, True])
def test_a_penalty_makes_no_ties(random, integer):
    costs = np.insert(random.uniform(1, 2, (30, 3)), 0, 1e9, axis=1)
    problem = {"A_ub": [[-1] * 4], "b_ub": [-1], "lower": 0, "upper": 1, "integer": integer}
    reply = covregret.compare(costs, {"perfect": {"predicted_costs": costs}}, problem=problem, ties="worst")
    assert reply.policies[0].regret.estimate == approx(0, abs=1e-6)


@pytest.mark.parametrize("units", [[1, 1, 1e6], [1e-7, 1, 1e7], [1e-9, 1, 1]])
@pytest.mark.parametrize("curved", [0, 1])
def test_columns_in_different_units(random, units, curved):
    costs, units, hessian = 2 * random.normal(size=(40, 3)), np.array(units), curved * (np.eye(3) + 1)
    matrix = random.uniform(0.5, 1, (2, 3))
    decisions = by_cvxpy(np.vstack([costs, costs.mean(axis=0)]), hessian, A_ub=matrix, b_ub=[1, 1], lower=0, upper=1)[1]
    problem = {
        "Q": hessian * np.outer(units, units),
        "A_ub": matrix * units,
        "b_ub": [1, 1],
        "lower": 0,
        "upper": 1 / units,
    }
    expected = np.mean((costs * (decisions[:-1] - decisions[-1])).sum(axis=1))
    assert [regret(problem, costs * units) for regret in ROUTES] == approx([expected] * 2, rel=1e-4)


@pytest.mark.parametrize("regret", ROUTES, ids=["problem", "saa"])
@pytest.mark.parametrize("upper", [1e9, 1e12])
def test_a_far_bound_is_not_unbounded(random, regret, upper):
    costs = random.normal(size=(6, 250))
    expected = regret_of(costs, lambda costs: np.maximum(-costs, 0))
    assert regret({"ridge": 1, "lower": 0, "upper": upper}, costs) == approx(expected, rel=1e-5)


def test_huge_weights_never_give_an_overfull_knapsack(random):
    weights = 1e10 + random.integers(0, 20, 10)
    values = random.uniform(1, 10, (30, 10)) + (weights - 1e10) / 2
    try:
        report = covregret.from_problem({"kind": "knapsack", "weights": weights, "capacity": 5e10 + 45}, values)
    except covregret.SolverFailedError:
        return
    assert report.regret.estimate == approx(regret_over(-values, packings(weights, 5e10 + 45)))


@pytest.mark.parametrize(
    ("problem", "good", "bad"),
    [
        ({**SHIPPING, "supply": [1000, 5, 5], "demand": [900, 1, 1]}, [900, 0, 0, 0, 1, 0, 0, 0, 1], [900] + [0] * 8),
        ({"kind": "portfolio", "risk_aversion": 0}, [0.05] * 20, [0.05] * 14 + [0.06] * 6),
    ],
)
def test_a_breach_does_not_pass_for_rounding(random, problem, good, bad):
    policies = {"good": {"decisions": [good] * 30}, "bad": {"decisions": [bad] * 30}}
    reply = covregret.compare(random.uniform(1, 2, (30, len(good))), policies, problem=problem)
    assert reply.best == "good" and "decisions_infeasible" in codes(reply)


@pytest.mark.parametrize(
    "written",
    [lambda z: z.round(3), lambda z: z.round(4).astype("f4"), np.vectorize(lambda z: float(f"{z:.3g}"))],
    ids=["decimals", "single precision", "significant digits"],
)
def test_rounding_errors_that_add_up_raise_no_alarm(random, written):
    costs, sums = random.normal(0, 5, (60, 6)).repeat(8, axis=1), np.tril(np.ones((48, 48)))
    battery = {"A_ub": np.vstack([sums, -sums]), "b_ub": [4] * 48 + [0] * 48, "lower": -1, "upper": 1, "ridge": 10}
    decisions = written(np.array(covregret.from_problem(battery, costs, return_decisions=True).decisions))
    assert not codes(covregret.from_archive(costs, decisions, problem=battery)) & {
        "decisions_infeasible",
        "decisions_not_optimal",
    }


@pytest.mark.parametrize("rule", [lambda costs: np.minimum(-costs, 1003), lambda costs: costs**2 / 2000])
def test_a_nearly_affine_rule_at_a_high_level_is_not_given_a_residual_of_zero(random, rule):
    costs = random.normal(-1000, 1, (2000, 3))
    assert covregret.from_archive(costs, rule(costs)).regret is None


def test_an_option_that_the_log_overlooked_fails_the_spot_check(random):
    costs = np.column_stack([random.normal(size=(1000, 3)), np.where(random.random(1000) < 0.02, -10, 4)])
    report = covregret.from_archive(
        costs, np.eye(4)[costs[:, :3].argmin(axis=1)], problem={"A_eq": [[1] * 4], "b_eq": [1], "lower": 0}
    )
    assert "decisions_not_optimal" in codes(report)


@pytest.mark.parametrize("least_work", [0, np.inf], ids=["compiled", "HiGHS"])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("penalty", [1e20, np.linspace(1e12, 2e12, 12)], ids=["fixed", "changing"])
def test_a_closed_lane_and_far_bounds_hide_no_units(monkeypatch, seed, least_work, penalty):
    monkeypatch.setattr(choice, "LEAST_KERNEL_WORK", least_work)
    random = np.random.default_rng(seed)
    units = 10.0 ** np.array([3, 6, -3, 6, 1, 0, -6, 6 if seed % 2 else -6])
    limits, sums = np.vstack([random.integers(-3, 4, (3, 8)), np.eye(8)]), random.choice([-2, -1, 1, 2], (2, 8))
    inside, costs = np.append(random.integers(1, 4, 7), 0), random.normal(size=(12, 8))
    sides = {"b_ub": limits @ inside + 2, "b_eq": sums @ inside}
    bounds = [(0, None)] * 7 + [(0, 0)]
    best = [linprog(cost, A_ub=limits, A_eq=sums, bounds=bounds, **sides).fun for cost in costs]
    costs[:, -1] = penalty
    problem = {"A_ub": limits / units, "A_eq": sums / units, "lower": 0, "upper": 1e15 * units} | sides
    decisions = covregret.from_problem(problem, costs / units, return_decisions=True).decisions
    assert np.vecdot(costs / units, decisions) == approx(best)


def test_a_sparse_problem_in_units_far_apart_with_far_bounds(monkeypatch, random):
    monkeypatch.setattr(choice, "LEAST_KERNEL_WORK", 0)
    units, costs = 10.0 ** np.array([2, -6, 0, 4, 1, -6, 3, 3, -5]), random.normal(size=(60, 9))
    limits, sums = (
        np.array(
            [
                [0, 0, 0, 2, 0, -2, 2, -2, 3],
                [0, 2, 1, 0, 3, 0, -1, 0, 0],
                [0, 3, 0, 0, 2, -2, 0, -2, 0],
                [0, 1, 0, 0, 0, 0, 0, 0, 0],
                [0, -1, 0, 0, 0, 0, 0, 0, 0],
                [0, 0, 1, 0, 0, 0, 0, 0, 0],
                [0, 0, -1, 0, 0, 0, 0, 0, 0],
                [0, 0, 0, 0, 0, 1, 0, 0, 0],
                [0, 0, 0, 0, 0, -1, 0, 0, 0],
            ]
        ),
        np.array([[1, -1, -2, 1, 0, 0, 1, -2, 0], [3, -3, -6, 3, 0, 0, 3, -6, 0]]),
    )
    sides = {"b_ub": [-6, 10, 9, 4, 0, 1, 2, 5, -2], "b_eq": [-7, -21]}
    lower, upper = (
        np.array([-3, -1e15, -1e15, -5, -2, -1e15, -1, -2, 0]),
        np.array([2, 1e15, 1e15, 1, 1, 1e15, 2, 0, 0]),
    )
    bounds = np.column_stack([np.where(lower < -9, -np.inf, lower), np.where(upper > 9, np.inf, upper)])
    best = [linprog(cost, A_ub=limits, A_eq=sums, bounds=bounds, **sides).fun for cost in costs]
    costs[:, -1] = 1e12
    problem = {"A_ub": limits / units, "A_eq": sums / units, "lower": lower * units, "upper": upper * units} | sides
    decisions = covregret.from_problem(problem, costs / units, return_decisions=True).decisions
    assert np.vecdot(costs / units, decisions) == approx(best)
