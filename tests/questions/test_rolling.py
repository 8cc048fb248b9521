import numpy as np
import pytest
from pytest import approx

import covregret
from covregret.analysis.archives import basis
from covregret.solvers.solver import Solver
from oracles import COSTS, PICK_ONE, by_cvxpy, cheapest, codes, grid, pick_one, regret_over, split

GRID, PATHS = grid(3)


@pytest.mark.parametrize("step", [1, 7, 50])
def test_windows_against_brute_force(random, step):
    costs = random.uniform(0.5, 1.5, 12) + random.normal(0, 0.3, (130, 12))
    best = cheapest(costs, PATHS)
    for fields in ({"problem": GRID}, {"decisions": best}, {"problem": GRID, "decisions": best}):
        reply = covregret.rolling(costs, window=40, step=step, **fields)
        assert [window.at for window in reply.windows] == list(range(40, 130, step))
        for window in reply.windows:
            rows = slice(window.at - 40, window.at)
            at_mean = cheapest(costs[rows].mean(axis=0), PATHS)
            assert window.regret == approx(regret_over(costs[rows], PATHS))
            assert window.covariance == approx(split(costs[rows], best[rows], at_mean)[0])
            assert window.realized == approx(costs[window.at] @ (best[window.at] - at_mean))
        assert reply.predicted == approx(np.mean([window.regret for window in reply.windows]))
        assert reply.realized.estimate == approx(np.mean([window.realized for window in reply.windows]))


def test_each_window_has_its_own_covariance(random):
    returns = random.normal(0.01, 0.05, (15, 3))
    last = covregret.rolling(returns, problem={"kind": "portfolio", "risk_aversion": 40}, window=10).windows[-1]
    points = -np.array([returns[14], returns[4:14].mean(axis=0)])
    best, at_mean = by_cvxpy(points, 40 * np.cov(returns[4:14].T), A_eq=[[1, 1, 1]], b_eq=[1], lower=0)[1]
    assert last.realized == approx(points[0] @ (best - at_mean), abs=1e-7)


@pytest.mark.parametrize(
    "problem",
    [{"kind": "portfolio"}, {"kind": "transportation", "supply": [3, 3], "demand": [1, 2, 2]}, None],
)
def test_later_rows_change_no_earlier_window(random, problem):
    costs = random.integers(-2, 3, (120, 6)) * 1.0
    changed = np.vstack([costs[:60], 1e6 * random.normal(size=(60, 6))])

    def early(table):
        fields = {"problem": problem} if problem else {"decisions": pick_one(table)}
        return covregret.rolling(table, window=20, **fields).windows[:40]

    assert early(costs) == early(changed)


def test_each_row_is_solved_once(monkeypatch, random):
    sizes, solve = [], Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda self, costs, name: sizes.append(len(costs)) or solve(self, costs, name))
    covregret.rolling(random.normal(size=(100, 2)), problem=PICK_ONE, window=30)
    assert sum(sizes) == 100 + 70


def test_faults_in_an_archive_are_said_once(random):
    costs = random.normal(size=(60, 3))
    reply = covregret.rolling(costs, decisions=pick_one(-costs), window=20)
    assert (reply.predicted, reply.realized, len(reply.warnings)) == (None, None, 1)
    assert "40 of 40 windows" in reply.warnings[0].message


def test_the_longest_window():
    reply = covregret.rolling(COSTS, problem=PICK_ONE, window=3)
    assert (reply.windows[0].realized, reply.realized, codes(reply)) == (-1, None, {"few_rows"})
    with pytest.raises(covregret.InvalidInputError, match="shorter"):
        covregret.rolling(COSTS, problem=PICK_ONE, window=4)


def test_long_windows_of_an_archive_are_checked_only_now_and_then(monkeypatch, random):
    checked, infer = [], basis.infer
    monkeypatch.setattr(basis, "infer", lambda *arguments: checked.append(1) or infer(*arguments))
    costs = 1 + random.normal(0, 0.3, (1300, 12))
    best = cheapest(costs, PATHS)
    reply = covregret.rolling(costs, decisions=best, window=1000)
    assert len(checked) == 31
    for window in reply.windows:
        rows = slice(window.at - 1000, window.at)
        at_mean = cheapest(costs[rows].mean(axis=0), PATHS)
        assert window.regret == approx(regret_over(costs[rows], PATHS))
        assert window.realized == approx(costs[window.at] @ (best[window.at] - at_mean))
    last = covregret.rolling(costs, decisions=-costs / 2, window=1000).windows[-2]
    assert last.regret == approx(-costs[298:1298].var(axis=0).sum() / 2)


def test_a_closed_lane_leaves_no_trace_in_other_windows(random):
    costs = random.normal([-1, 0, 0], 1, (90, 3))
    costs[[33, 38], 0] = 1e20
    for window in covregret.rolling(costs, problem={"A_eq": [[1, 1, 1]], "b_eq": [1], "lower": 0}, window=20).windows:
        own = costs[window.at - 20 : window.at]
        assert window.regret == approx(regret_over(own, np.eye(3)))
        assert window.covariance == approx(split(own, pick_one(own), 0)[0])


def test_a_battery_solves_each_window_once(monkeypatch, random):
    sizes, solve = [], Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda self, costs, name: sizes.append(len(costs)) or solve(self, costs, name))
    prices = random.uniform(1, 2, (50, 2))
    reply = covregret.rolling(prices, problem={"kind": "storage", "capacity": 1, "power": 1}, window=30)
    assert sizes == [50, 20]
    assert reply.windows[-1].regret == approx(regret_over(prices[19:49], np.array([[0, 0], [1, -1]])))
