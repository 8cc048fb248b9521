import numpy as np
import pytest
from arch.bootstrap import MCS
from pytest import approx

import covregret
from cells import autoregressive, normal
from covregret.solvers.solver import Solver
from oracles import BEST, COSTS, PICK_ONE, by_cvxpy, cheapest, codes, grid, packings, pick_one, regret_over
from policies import best_set

GRID, PATHS = grid(3)
WEIGHTS = [3, 4, 2, 5, 1, 3]


@pytest.mark.parametrize(
    ("problem", "options", "sign"),
    [(GRID, PATHS, 1), ({"kind": "knapsack", "weights": WEIGHTS, "capacity": 9}, packings(WEIGHTS, 9), -1)],
)
def test_a_forecast_against_brute_force(random, problem, options, sign):
    values = random.uniform(1, 3, (80, options.shape[1]))
    predicted = values + random.normal(0, 0.5, values.shape)
    reply = covregret.compare(values, {"model": {"predicted_costs": predicted}}, problem=problem, return_gradient=True)
    (policy,), costs, forecast = reply.policies, sign * values, sign * predicted
    best, taken = cheapest(costs, options), cheapest(forecast, options)
    losses, least = (costs * (best - taken)).sum(axis=1), (costs * best).sum(axis=1)
    assert policy.regret.estimate == approx(losses.mean()) == policy.timing + policy.allocation
    assert policy.allocation == approx(costs.mean(axis=0) @ (best - taken).mean(axis=0))
    assert policy.normalized_regret == approx(losses.sum() / np.abs(least).sum())
    assert policy.mean_objective.estimate == approx((values * taken).sum(axis=1).mean())
    assert reply.act_on_mean.regret.estimate == approx(regret_over(costs, options))

    def spo_plus(sent):
        return ((costs - 2 * sign * sent) @ options.T).max(axis=1) + 2 * sign * (sent * best).sum(axis=1) - least

    direction = 1e-7 * random.normal(size=values.shape)
    assert policy.spo_plus == approx(spo_plus(predicted).mean())
    assert (policy.gradient * direction).sum(axis=1) == approx(
        spo_plus(predicted + direction) - spo_plus(predicted), abs=1e-12
    )


TRANSPORT = {"kind": "transportation", "supply": [1, 1], "demand": [1, 0, 1]}
SHIPMENTS = np.array([[1, 0, 0, 0, 0, 1], [0, 0, 1, 1, 0, 0]], float)
TWO_RESOURCES = {"kind": "knapsack", "weights": [WEIGHTS, WEIGHTS[::-1]], "capacity": [9, 8]}


@pytest.mark.parametrize(
    ("problem", "options"),
    [
        (GRID, PATHS),
        (PICK_ONE, np.eye(2)),
        (TRANSPORT, SHIPMENTS),
        (TWO_RESOURCES, packings(TWO_RESOURCES["weights"], [9, 8])),
    ],
)
def test_worst_ties_against_brute_force(random, problem, options):
    costs = random.normal(size=(25, options.shape[1]))
    predicted = random.integers(-1, 2, costs.shape) * 0.1 * (np.arange(25) > 0)[:, None]
    scores, totals = predicted @ options.T, costs @ options.T
    worst = np.where(scores <= scores.min(axis=1, keepdims=True) + 1e-12, totals, -np.inf).max(axis=1)
    reply = covregret.compare(costs, {"a": {"predicted_costs": predicted}}, problem=problem, ties="worst", sense="min")
    assert reply.policies[0].regret.estimate == approx((totals.min(axis=1) - worst).mean())


def test_the_whole_objective_picks_the_best(random):
    returns = random.normal([0.02, 0.01], 0.1, (200, 2))
    policies = {
        "bold": {"decisions": np.tile(pick_one(-returns.mean(axis=0)), (200, 1))},
        "even": {"decisions": np.full((200, 2), 0.5)},
    }
    reply = covregret.compare(returns, policies, problem={"kind": "portfolio", "risk_aversion": 20})
    hessian = 20 * np.cov(returns.T)
    best = by_cvxpy(-returns, hessian, **PICK_ONE)[0].mean()
    assert reply.best == "even" and reply.policies[0].regret.estimate > reply.policies[1].regret.estimate
    assert reply.policies[1].objective_regret.estimate == approx(best + returns.mean() - hessian.sum() / 8)


def test_a_policy_that_breaks_the_constraints_is_flagged_not_crowned():
    reply = covregret.compare(
        COSTS, {"cheat": {"decisions": np.zeros((4, 2))}, "fair": {"decisions": BEST}}, problem=PICK_ONE
    )
    cheat, fair = reply.policies
    assert (reply.best, cheat.feasible, cheat.in_best_set, fair.in_best_set) == ("fair", False, False, True)
    assert "decisions_infeasible" in codes(reply)


@pytest.mark.parametrize("n", [2, 50])
def test_identical_policies_and_two_rows(random, n):
    costs = random.normal(size=(n, 2))
    good, bad = {"decisions": pick_one(costs)}, {"decisions": pick_one(-costs)}
    reply = covregret.compare(costs, {"good": good, "copy": good, "bad": bad})
    assert [policy.in_best_set for policy in reply.policies] == [True, True, n == 2]
    assert reply.policies[0].regret is reply.act_on_mean is None


def test_an_unbounded_spo_plus_is_null_with_a_warning():
    reply = covregret.compare([[3, 1], [1, 3]], {"low": {"predicted_costs": [[1, 1], [1, 1]]}}, problem={"lower": 0})
    assert reply.policies[0].spo_plus is None and "spo_plus_unbounded" in codes(reply)


def test_hindsight_is_solved_once_for_all_policies(monkeypatch, random):
    sizes, solve = [], Solver.solve
    monkeypatch.setattr(Solver, "solve", lambda self, costs, name: sizes.append(len(costs)) or solve(self, costs, name))
    costs = random.normal(size=(40, 2))
    covregret.compare(costs, {name: {"decisions": pick_one(-costs)} for name in "abc"}, problem=PICK_ONE)
    assert sizes.count(40) == 2, "once for hindsight, and once for having no forecast"


@pytest.mark.parametrize("seed", range(4))
def test_p_values_agree_with_arch(seed):
    losses = np.random.default_rng(seed).normal([0, 0.03, 0.08, 0.15, 0.3], 1, (600, 5))
    policies = {str(number): {"decisions": np.tile(unit, (600, 1))} for number, unit in enumerate(np.eye(5))}
    theirs = MCS(losses, size=0.05, reps=3000, block_size=1, method="R", bootstrap="circular", seed=seed)
    theirs.compute()
    ours = [policy.p_value for policy in covregret.compare(losses, policies, interval="iid").policies]
    assert ours == approx(theirs.pvalues.sort_index()["Pvalue"].tolist(), abs=0.04)


@pytest.mark.parametrize(("n", "noise"), [(100, normal), (400, autoregressive(0.8))])
def test_equals_stay_in_the_set_and_a_worse_policy_leaves(random, n, noise):
    kept, dropped = best_set(n, noise, 100, random)
    assert kept >= 0.89 and dropped >= 0.9
