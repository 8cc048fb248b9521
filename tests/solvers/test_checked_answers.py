"""Faults that once came back as wrong numbers or false refusals, and the checks that stand above every engine."""

import itertools

import numpy as np
import pytest

import covregret
from covregret import CovregretError
from covregret.solvers.engines import budget
from covregret.solvers.engines.linear import highs, integer, knapsack, paths
from covregret.solvers.engines.quadratic.interior import Clarabel

PICK_ONE = {"A_eq": [[1, 1, 1]], "b_eq": [1], "lower": 0}
PRICES = np.array([[1.0, 4, 3], [3, 2, 5], [6, 5, 1], [2, 7, 4]])
PICK_ONE_REGRET = PRICES.min(axis=1).mean() - PRICES.mean(axis=0).min()


def lot_sizing(demand, big_m):
    """Columns: set-ups, production and stock."""
    periods = len(demand)
    eye, zero = np.eye(periods), np.zeros((periods, periods))
    return {
        "A_ub": np.c_[-big_m * eye, eye, zero],
        "b_ub": np.zeros(periods),
        "A_eq": np.c_[zero, eye, np.eye(periods, k=-1) - eye],
        "b_eq": demand,
        "lower": 0,
        "upper": [1] * periods + [None] * 2 * periods,
        "integer": [True] * periods + [False] * 2 * periods,
    }


def cheapest_plan(costs, demand):
    """Wagner and Whitin's recursion: each lot covers a run of periods."""
    setup, making, holding = costs.reshape(3, -1)
    best = [0.0]
    for end in range(1, len(demand) + 1):
        lots = (
            best[start]
            + setup[start]
            + sum(demand[k] * (making[start] + holding[start:k].sum()) for k in range(start, end))
            for start in range(end)
        )
        best.append(min(lots))
    return best[-1]


def lot_sizing_trial(size, seed=0):
    random = np.random.default_rng(seed)
    demand = (random.uniform(1, 6, 8) * size).round(2)
    costs = random.uniform(0.6, 1.4, (3, 24)) * np.repeat([10 * size, 3, 0.8], 8)
    expected = np.mean([cheapest_plan(row, demand) for row in costs]) - cheapest_plan(costs.mean(axis=0), demand)
    return demand, costs, expected


@pytest.mark.parametrize(("size", "big_m"), [(1e7, 4e8), (1e9, 1e11), (1, 1e10), (1, 1e15), (1e7, 1e19), (0.1, 1e12)])
@pytest.mark.parametrize("function", [covregret.from_problem, covregret.saa])
def test_lot_sizing_is_right_in_any_size_and_with_any_big_m(size, big_m, function):
    demand, costs, expected = lot_sizing_trial(size)
    reply = function(lot_sizing(demand, big_m), costs)
    assert getattr(reply, "report", reply).regret.estimate == pytest.approx(expected, rel=1e-8)


def test_a_tiny_demand_beside_huge_ones_still_pays_its_set_up():
    demand, costs, _ = lot_sizing_trial(1e8)
    demand[0] = 1
    report = covregret.from_problem(lot_sizing(demand, 1e12), costs)
    assert report.objective_at_mean == pytest.approx(cheapest_plan(costs.mean(axis=0), demand), rel=1e-12)


def test_a_big_m_that_is_a_real_capacity_is_filled():
    line = {"A_ub": [[-1e9, 1]], "b_ub": [0], "lower": [0, 1], "upper": [1, None], "integer": [True, False]}
    report = covregret.from_problem(line, [[5, -1], [5, 3]], return_decisions=True)
    assert report.decisions == [[1, 1e9], [1, 1]]


def test_a_decision_that_needs_more_room_than_the_cut_m_is_found():
    # Demand is met by x / 1e5 or by a dear substitute, so the best x is far above every stated quantity.
    problem = {"A_ub": [[-1e12, 1, 0, 0], [0, -1e-5, -1, -1]], "b_ub": [0, -1], "lower": 0}
    problem |= {"upper": [1, None, None, None], "integer": [True, False, False, False]}
    report = covregret.from_problem(problem, [[1, 1e-5, 9, 9], [1, 1e-5, 0.5, 9]])
    assert report.objective_in_hindsight == pytest.approx((2 + 0.5) / 2)


def test_big_ms_that_no_cost_limits_are_tried_both_ways_or_refused_by_name(monkeypatch):
    demand, costs, _ = lot_sizing_trial(1)
    # Production and stock left at the end are free, so any amount may be made in the last period.
    costs[:, 8:16] = costs[:, -1] = 0
    expected = np.mean([cheapest_plan(row, demand) for row in costs])
    assert covregret.from_problem(lot_sizing(demand, 1e18), costs).objective_in_hindsight == pytest.approx(expected)
    monkeypatch.setattr(integer, "MOST_SEARCHES", 2)
    with pytest.raises(CovregretError, match=r"coefficient 1e\+18"):
        covregret.from_problem(lot_sizing(demand, 1e18), costs)
    assert covregret.from_problem(lot_sizing(demand, demand.sum()), costs).objective_in_hindsight == pytest.approx(
        expected
    )


def test_caps_on_only_some_assets():
    book = {"kind": "portfolio", "Q": np.eye(2), "upper": [None, 0.4]}
    report = covregret.from_problem(book, [[0.1, 0.05], [0.02, 0.05]])
    assert report.decision_at_mean == pytest.approx([0.6, 0.4])


@pytest.mark.parametrize(("short", "feasible"), [(0, True), (0.01, False)])
def test_supply_that_balances_to_the_cent(short, feasible):
    problem = {"kind": "transportation", "supply": [16562415.64 - short, 78749912.94], "demand": [95312327.4, 1.18]}
    costs = [[1, 4, 3, 2], [3, 2, 1, 4]]
    if feasible:
        assert covregret.from_problem(problem, costs).regret.estimate == pytest.approx(-2.36, abs=1e-4)
    else:
        with pytest.raises(CovregretError, match="No decision meets"):
            covregret.from_problem(problem, costs)


def test_a_duplicated_asset_changes_nothing_but_a_better_twin_is_unbounded():
    returns = np.random.default_rng(3).normal(0, 0.05, (9, 3))
    returns[2, 1] = 0
    book = {"kind": "portfolio", "lower": None}
    twins = np.c_[returns, returns[:, 1]]
    expected = covregret.from_problem(book, returns).objective_regret.estimate
    assert covregret.from_problem(book, twins).objective_regret.estimate == pytest.approx(expected)
    with pytest.raises(CovregretError, match="unbounded"):
        covregret.from_problem(book, twins + np.array([0, 0, 0, 1e-7]))


@pytest.mark.parametrize("link", [[], [["s", "x"]], [["x", "t"]]])
def test_only_a_negative_cycle_on_a_route_counts(link):
    roads = {"kind": "shortest_path", "source": "s", "target": "t"}
    edges = [["s", "t"], ["s", "t"], ["x", "y"], ["y", "x"]]
    costs = np.c_[[[1, 4, -1, -1], [3, 2, -1, -1]], np.ones((2, 2))]
    assert covregret.from_problem(roads | {"edges": edges + link}, costs[:, : 4 + len(link)]).regret.estimate == -0.5
    with pytest.raises(CovregretError, match="cycle of negative cost"):
        covregret.from_problem(roads | {"edges": [*edges, ["s", "x"], ["x", "t"]]}, costs)


def test_the_worst_route_over_free_two_way_roads_is_the_dearest_simple_one():
    edges = list(itertools.permutations(range(5), 2))
    costs = np.random.default_rng(1).uniform(1, 9, (3, len(edges)))
    stops = [[0, *middle, 4] for count in range(4) for middle in itertools.permutations([1, 2, 3], count)]
    lengths = np.array([costs[:, [edges.index(edge) for edge in itertools.pairwise(way)]].sum(axis=1) for way in stops])
    problem = {"kind": "shortest_path", "edges": edges, "source": 0, "target": 4}
    reply = covregret.compare(costs, {"blind": {"predicted_costs": 0 * costs}}, problem=problem, ties="worst")
    assert reply.policies[0].regret.estimate == pytest.approx((lengths.min(axis=0) - lengths.max(axis=0)).mean())


def test_ties_with_no_worst_are_refused():
    policies = {"free": {"predicted_costs": [[0, 1], [0, 1]]}}
    with pytest.raises(CovregretError, match="set ties to any"):
        covregret.compare([[1, 2], [2, 1]], policies, problem={"lower": 0}, ties="worst")


def spoil(monkeypatch, engine, change):
    solve = engine.solve
    monkeypatch.setattr(engine, "solve", lambda self, costs, deadline: change(solve(self, costs, deadline)))


FAULTS = {
    "infeasible": lambda decisions: 2 * decisions,
    "not a number": lambda decisions: np.nan * decisions,
    "rows swapped": lambda decisions: decisions[::-1].copy(),
    "wrong at the mean": lambda decisions: np.roll(decisions, 1, axis=1) if len(decisions) < 4 else decisions,
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize(
    ("engine", "problem", "sign"),
    [
        (budget.CheapestFirst, PICK_ONE, 1),
        (highs.Highs, PICK_ONE | {"A_ub": [[1, 2, 3]], "b_ub": [9]}, 1),
        (paths.AcyclicPaths, {"kind": "shortest_path", "edges": [[0, 1]] * 3, "source": 0, "target": 1}, 1),
        (knapsack.KnapsackTable, {"kind": "knapsack", "weights": [1, 1, 1], "capacity": 1}, -1),
    ],
)
def test_a_wrong_answer_from_any_engine_is_solved_again(monkeypatch, fault, engine, problem, sign):
    spoil(monkeypatch, engine, FAULTS[fault])
    costs = PRICES if sign > 0 else 10 - PRICES
    assert covregret.from_problem(problem, costs).regret.estimate == pytest.approx(PICK_ONE_REGRET)


def test_an_answer_that_fails_twice_is_refused(monkeypatch):
    spoil(monkeypatch, integer.MixedInteger, FAULTS["infeasible"])
    with pytest.raises(CovregretError, match="no answer that passes the checks for row 1"):
        covregret.from_problem(PICK_ONE | {"A_ub": [[1, 2, 3]], "b_ub": [9], "integer": True}, PRICES)


def test_a_feasible_book_that_is_not_best_fails_the_optimality_conditions(monkeypatch):
    book, returns = {"kind": "portfolio", "Q": np.eye(3)}, PRICES / 10
    # With H = I and no bound reached, each weight is a third plus its return's excess.
    expected = 1 / 3 + returns - returns.mean(axis=1, keepdims=True)
    settle = budget.FewHoldings._settle
    monkeypatch.setattr(budget.FewHoldings, "_settle", lambda *given: 0.999 * settle(*given) + 0.001 / 3)
    monkeypatch.setattr(Clarabel, "solve", None)
    assert covregret.from_problem(book, returns, return_decisions=True).decisions == pytest.approx(expected, abs=1e-9)


def test_a_solvers_traces_do_not_make_an_archive_look_suboptimal():
    decisions = np.array([1.0, 0, 0]) + np.random.default_rng(0).normal(0, 1e-12, (4, 3))
    report = covregret.from_archive(PRICES + np.array([0, 9, 9]), decisions, problem=PICK_ONE)
    assert "decisions_not_optimal" not in [warning.code for warning in report.warnings]


def test_a_perfect_forecast_has_no_worst_tie_beside_closed_lanes():
    eye = np.eye(3)
    depots = {"A_eq": np.kron([[0, 1, 0], [0, 0, 1]], np.ones(3)), "b_eq": [1, 1], "lower": 0}
    depots |= {"A_ub": np.c_[-2 * eye, eye, eye], "b_ub": [0] * 3, "upper": [1] * 3 + [None] * 6}
    depots |= {"integer": [True] * 3 + [False] * 6}
    costs = np.random.default_rng(0).uniform(100, 900, (20, 9))
    costs[::2, [3, 4]] = costs[1::2, [4, 6]] = 1e20
    reply = covregret.compare(costs, {"perfect": {"predicted_costs": costs}}, problem=depots, ties="worst")
    assert reply.policies[0].regret.estimate == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("closures", [(1e20, 1e15), (1e20, 1e9), (1e17, 1e12, 1e7)])
def test_lanes_closed_by_several_sizes_of_cost(closures):
    plans = np.array([np.eye(4)[list(order)].ravel() for order in itertools.permutations(range(4))])
    costs = np.random.default_rng(2).uniform(1, 1.01, (40, 16))
    costs[:, [1, 6, 11][: len(closures)]] = closures
    report = covregret.from_problem({"kind": "transportation", "supply": [1] * 4, "demand": [1] * 4}, costs)
    assert report.objective_in_hindsight == pytest.approx((costs @ plans.T).min(axis=1).mean(), rel=1e-9)


@pytest.mark.parametrize("seed", range(6))
def test_a_closed_lane_that_every_plan_must_use_alike_costs_no_regret(seed):
    cents = np.array([6, 5331, 7499, 11269])

    def best(cost):
        """The first origin serves those for whom it saves most. In whole cents, so that nothing is rounded."""
        sent, left = np.zeros(4, int), 17403
        for place in np.argsort(cost[:4] - cost[4:]):
            sent[place] = min(left, cents[place])
            left -= sent[place]
        return np.r_[sent, cents - sent]

    costs = np.random.default_rng(seed).uniform(1, 9, (8, 8)).round(2)
    costs[::2, 3] = 1e20
    expected = np.mean([cost @ (best(cost) - best(costs.mean(axis=0))) for cost in costs]) / 100
    problem = {"kind": "transportation", "supply": [174.03, 67.02], "demand": cents / 100}
    assert covregret.from_problem(problem, costs).regret.estimate == pytest.approx(expected)


def test_round_off_from_prohibitive_costs_that_are_paid_is_owned_up_to():
    # The second shop is closed to both plants, so one of two lanes of 1e20 is paid, and which one varies.
    costs = np.random.default_rng(0).uniform(1, 9, (40, 6))
    costs[:, [1, 4]] = 1e20
    decisions = np.tile([[1.0, 0, 0, 0, 1, 1], [0, 1, 0, 1, 0, 1]], (20, 1))
    assert "digits_lost" in [warning.code for warning in covregret.from_archive(costs, decisions).warnings]
    # The problem shows that every plan pays the same 1e20, which then drops out.
    problem = {"kind": "transportation", "supply": [1, 2], "demand": [1, 1, 1]}
    plans = np.array([[*first, *(1 - first)] for first in np.eye(3)])
    scores = np.where(costs == 1e20, 0, costs) @ plans.T
    expected = scores.min(axis=1).mean() - scores.mean(axis=0).min()
    assert covregret.from_problem(problem, costs).regret.estimate == pytest.approx(expected)
