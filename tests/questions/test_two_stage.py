"""Two stages, against closed forms and the questions that are special cases of it."""

from itertools import product

import numpy as np
import pytest

import covregret
from covregret.job import Job, running
from covregret.solvers.engines import choice
from covregret.solvers.stages import planning


@pytest.fixture(params=["whole and compiled", "decomposed"])
def by_each_method(request, monkeypatch):
    if "decomposed" in request.param:
        monkeypatch.setattr(planning, "TINY_FORM", 0)
    if "compiled" in request.param:
        monkeypatch.setattr(choice, "LEAST_KERNEL_WORK", 0)


def newsvendor(under=4, over=1, **changed):
    problem = {"names": ["order", "short", "left"], "cost": [0, under, over], "lower": 0}
    return problem | {"A_eq": [[1, 1, -1]], "b_eq": ["demand"]} | changed


def ask(problem, demand, weights=None, **fields):
    table = {"demand": np.asarray(demand).tolist()}
    if weights is None:
        return covregret.two_stage(problem, table, first_stage=["order"], **fields)
    law = {"kind": "discrete", "values": table, "probabilities": list(weights)}
    return covregret.two_stage(problem, distribution=law, first_stage=["order"], **fields)


def estimated(problem, demand):
    """Without the work that only widens the intervals."""
    return ask(problem, demand, interval="clt")


def assert_is_newsvendor(reply, demand, under=4, over=1, weights=None):
    def loss(order):
        return np.average(np.maximum(under * (demand - order), over * (order - demand)), weights=weights)

    best, on_mean = min(map(loss, demand)), loss(np.average(demand, weights=weights))
    assert reply.evpi.estimate == pytest.approx(best, rel=1e-5)
    assert reply.vss.estimate == pytest.approx(on_mean - best, rel=1e-5, abs=1e-9 * best)
    assert reply.regret.estimate == pytest.approx(-on_mean, rel=1e-5)


def codes(reply):
    return [warning.code for warning in reply.warnings]


def test_a_newsvendor_is_the_demand_question(random, by_each_method):
    demand = random.gamma(4, 25, 61)
    reply = ask(newsvendor(), demand, return_periods=True)
    direct = covregret.from_demand(demand[:, None], {"kind": "newsvendor", "underage": 4, "overage": 1})
    assert_is_newsvendor(reply, demand)
    assert reply.regret.estimate == pytest.approx(direct.regret.estimate)
    assert reply.evpi.estimate == pytest.approx(-direct.best_order_regret.estimate)
    # The loss is proportional to the spread, so the covariance is all of it.
    assert reply.covariance.estimate == pytest.approx(reply.regret.estimate)
    assert np.mean(reply.periods.objective_regret) == pytest.approx(reply.regret.estimate)


@pytest.mark.parametrize(("sense", "integer"), list(product(["min", "max"], [False, True])))
def test_with_only_costs_uncertain_it_is_the_problem_question(random, by_each_method, sense, integer):
    names = list("abcd")
    costs = dict(zip(names, random.normal([0.3, -0.2, 0.5, -0.4], 1, (20, 4)).T.tolist(), strict=True))
    problem = {"names": names, "A_ub": [[2, 3, 4, 3]], "b_ub": [5.5], "lower": 0, "upper": 1, "integer": integer}
    reply = covregret.two_stage(problem | {"cost": names}, costs, first_stage=["*"], sense=sense)
    direct = covregret.from_problem(problem, costs, sense=sense)
    assert reply.vss.estimate == 0
    for figure in ("regret", "covariance", "residual"):
        assert getattr(reply, figure).estimate == pytest.approx(getattr(direct, figure).estimate)
    assert list(reply.mean_plan.values()) == pytest.approx(direct.decision_at_mean)


@pytest.mark.parametrize(("under", "over"), [(1e9, 1), (1, 1e9), (1e6, 1e-3), (1e5, 1), (4e-9, 1e-9)])
def test_prohibitive_penalties(random, by_each_method, under, over):
    demand = random.gamma(4, 25, 20)
    assert_is_newsvendor(ask(newsvendor(under, over), demand), demand, under, over)


@pytest.mark.parametrize(("level", "spread"), [(1e9, 1e8), (1e-7, 1e-8), (1e6, 1), (1e8, 10)])
def test_awkward_demands(random, by_each_method, level, spread):
    demand = random.normal(level, spread, 21)
    assert_is_newsvendor(estimated(newsvendor(), demand), demand)


@pytest.mark.parametrize("limit", [1e9, 1e15])
def test_a_limit_that_stands_for_none(random, by_each_method, limit):
    demand = random.gamma(4, 0.25, 21)
    assert_is_newsvendor(estimated(newsvendor(upper=limit, A_ub=[[1, 1, 0]], b_ub=[limit]), demand), demand)


@pytest.mark.parametrize("whole", [False, True])
def test_a_large_fixed_cost_hides_nothing(random, by_each_method, whole):
    demand = random.poisson(30, 20).astype(float)
    demand[0] -= demand.sum() % 20
    problem = newsvendor(names=["order", "short", "left", "rent"], cost=[0, 4, 1, 1e4], lower=[0, 0, 0, 1e5])
    assert_is_newsvendor(
        estimated(problem | {"A_eq": [[1, 1, -1, 0]], "integer": [whole, False, False, False]}, demand), demand
    )


@pytest.mark.parametrize(("chance", "under"), [(1e-6, 1e7), (1e-8, 1e9), (1e-10, 1e9), (1e-12, 4)])
def test_a_rare_disaster(random, by_each_method, chance, under):
    demand, weights = np.r_[random.gamma(4, 25, 11), 1e4], np.r_[np.full(11, (1 - chance) / 11), chance]
    assert_is_newsvendor(ask(newsvendor(under), demand, weights), demand, under, weights=weights)


@pytest.mark.parametrize("big", [1e4, 1e7, 1e9])
def test_a_big_m_lets_nothing_through_a_closed_depot(by_each_method, big):
    # Opening costs 32, and saves 3 a unit: it pays for a demand of 11 or more.
    problem = {"names": ["order", "ship", "buy"], "cost": [32, 1, 4], "lower": 0, "upper": [1, None, None]}
    problem |= {"integer": [True, False, False], "A_ub": [[-big, 1, 0]], "b_ub": [0]}
    demand = np.arange(1.0, 20)
    reply = ask(problem | {"A_eq": [[0, 1, 1]], "b_eq": ["demand"]}, demand)
    assert reply.best_plan == {"order": 0}
    assert reply.evpi.estimate == pytest.approx(np.maximum(3 * demand - 32, 0).mean())


@pytest.mark.parametrize("demand", [[3, 8], [3, 8, 4], [5] * 12, [0] * 12, [0] * 11 + [7]])
def test_few_rows_and_few_values(by_each_method, demand):
    assert_is_newsvendor(ask(newsvendor(), demand), np.array(demand))


@pytest.mark.parametrize("scenarios", [2, 3, 17, 100])
def test_any_number_of_draws(scenarios):
    law = {"names": ["demand"], "mean": [100], "std": 20}
    reply = covregret.two_stage(newsvendor(), distribution=law, first_stage=["order"], scenarios=scenarios)
    assert reply.mean_plan == {"order": pytest.approx(100)}
    assert reply.n <= scenarios
    assert reply.regret.estimate == pytest.approx(-reply.evpi.estimate - reply.vss.estimate)
    assert reply.regret.interval[0] < -100 / np.sqrt(2 * np.pi) < reply.regret.interval[1]


def test_of_tied_mean_plans_the_best_is_taken(by_each_method):
    # At the mean, buying now and buying later cost the same.
    problem = {"names": ["order", "later"], "cost": [2, 2], "lower": 0, "A_ub": [[-1, -1]]}
    reply = ask(problem | {"b_ub": [{"column": "demand", "times": -1}]}, np.arange(10, 30))
    assert "mean_plan_tied" in codes(reply)
    assert (reply.vss.estimate, reply.evpi.estimate) == pytest.approx((0, 0), abs=1e-8)


def test_a_plan_that_must_meet_every_outcome(by_each_method):
    demand = np.arange(10, 30)
    reply = ask(newsvendor(upper=[None, 0, None]), demand)
    assert reply.best_plan == {"order": pytest.approx(29)}
    assert (reply.vss, reply.regret, reply.objectives.mean_plan) == (None, None, None)
    assert {"mean_plan_infeasible", "plan_failed_other_rows"} <= set(codes(reply))
    with pytest.raises(covregret.InfeasibleError, match="no one plan"):
        ask(newsvendor(upper=[None, 2, 2]), demand)


def test_whole_numbers_that_cannot_meet_the_mean():
    reply = ask(newsvendor(integer=True), [1, 2, 2, 5])
    assert (reply.mean_plan, reply.vss, reply.best_plan) == (None, None, {"order": 5})
    assert reply.evpi.estimate == pytest.approx(2.5)


def test_a_whole_plan_under_an_uncertain_bound(by_each_method):
    problem = {"names": ["order", "idle"], "cost": [-1, 1], "lower": 0, "upper": ["demand", 1]}
    demand = np.linspace(3.5, 9.3, 12)
    reply = ask(problem | {"integer": [True, False]}, demand)
    assert reply.best_plan == {"order": 3}
    assert reply.evpi.estimate == pytest.approx(np.floor(demand).mean() - 3)


def test_an_outcome_without_a_limit_on_its_gain_is_named():
    problem = {"names": ["order", "idle"], "cost": ["demand", 1], "lower": 0}
    with pytest.raises(covregret.UnboundedError, match="row 3"):
        ask(problem, [2, 3, -1, 4])


def test_progress_only_grows_and_ends_at_the_total(random, by_each_method):
    heard = []
    with running(Job(on_progress=lambda *step: heard.append(step))):
        ask(newsvendor(), random.gamma(4, 25, 300))
    done, totals = zip(*heard, strict=True)
    assert len(set(done)) > 2 and list(done) == sorted(done)
    assert set(totals) == {done[-1]}


def test_the_time_limit_stops_a_hard_reaction(random):
    weights = random.integers(0, 100, (6, 50))
    problem = {"names": ["order", *(f"pick{j}" for j in range(49))], "cost": ["demand"] + [0] * 49}
    problem |= {"A_eq": weights.tolist(), "b_eq": (weights.sum(axis=1) // 2).tolist()}
    with pytest.raises(covregret.TimeLimitError):
        ask(problem | {"lower": 0, "upper": 1, "integer": True}, [1, 2, 3], time_limit=0.2)


def test_percent_applies_to_the_outcomes():
    demand = np.array([40.0, 55, 70, 85, 90])
    assert_is_newsvendor(ask(newsvendor(), 100 * demand, interval="clt", read={"percent": True}), demand)


def test_a_rare_shock_in_a_long_list_is_solved_or_else_warned_of():
    demand, weights = np.append(np.linspace(40, 80, 4199), 1e7), np.append(np.full(4199, (1 - 1e-5) / 4199), 1e-5)
    on_mean = np.average(np.maximum(4 * (demand - demand @ weights), demand @ weights - demand), weights=weights)
    assert ask(newsvendor(), demand, weights).regret.estimate == pytest.approx(-on_mean)
    assert "heavy_tails" in [notice.code for notice in ask(newsvendor(), demand, weights, scenarios=64).warnings]


def test_a_large_fixed_spend_does_not_hide_the_plan(monkeypatch):
    monkeypatch.setattr(planning, "TINY_FORM", 0)
    demand = np.random.default_rng(0).uniform(0, 100, 201)
    problem = {"names": ["order", "short", "left", "rent"], "cost": [0, 4, 1, 1], "lower": [0, 0, 0, 1e11]}
    reply = estimated(problem | {"A_eq": [[1, 1, -1, 0]], "b_eq": ["demand"]}, demand)
    assert reply.best_plan["order"] == pytest.approx(np.sort(demand)[160], abs=0.5)


def test_a_column_that_sums_up_the_others_is_kept_for_the_problem(tmp_path):
    (tmp_path / "demand.csv").write_text("north,south,total\n40,10,50\n50,20,70\n70,30,100\n80,25,105\n")
    reply = covregret.two_stage(newsvendor(b_eq=["total"]), tmp_path / "demand.csv", first_stage=["order"])
    assert_is_newsvendor(reply, np.array([50, 70, 100, 105]))
