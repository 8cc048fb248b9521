"""A second table that lacks a column, or has no names, is never scored as something else in silence."""

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import covregret
from covregret import InvalidInputError
from oracles import codes

MODES = ["rail", "road", "barge"]
COSTS = pd.DataFrame(np.random.default_rng(0).normal([10, 11, 12], 2, (40, 3)), columns=MODES)
BEST = COSTS.eq(COSTS.min(axis=1), axis=0) * 1.0
ONE_MODE = {"names": MODES, "A_eq": [[1, 1, 1]], "b_eq": [1], "lower": 0}


@pytest.fixture
def model(tmp_path):
    def write(objective, constraints):
        (path := tmp_path / "model.lp").write_text(f"Minimize\n total: {objective}\nSubject To\n {constraints}\nEnd\n")
        return path

    return write


@pytest.mark.parametrize("known", [None, {"market": [1] * 40}])
def test_a_model_files_variable_with_a_certain_cost_is_solved_for(model, known):
    path = model("rail + road + barge - 30 sell", "link: sell - rail - road - barge <= 0\n market: sell <= 1")
    assert covregret.from_taken(COSTS, BEST, problem=path, known=known).total == pytest.approx(0, abs=1e-9)
    reply = covregret.compare(COSTS, {"best": {"decisions": BEST}}, problem=path, known=known)
    assert reply.policies[0].regret.estimate == pytest.approx(0, abs=1e-9)
    logged = covregret.from_archive(COSTS, BEST, problem=path, known=known)
    assert logged.regret.estimate == pytest.approx(COSTS.min(axis=1).mean() - COSTS.mean().min())


@pytest.mark.parametrize(("log", "loss"), [((33.33, 66.67), 0), ((33.333333, 66.666667), 0), ((33.25, 66.75), 500)])
def test_a_logs_rounding_switches_on_no_setup(model, log, loss):
    path = model("a + b + 500 shift", "need: a + b >= 100\n hours: a + 7 b - 400 shift <= 500\nBinaries\n shift")
    costs = pd.DataFrame({"a": [20, 21], "b": [15, 14]})
    reply = covregret.from_taken(costs, pd.DataFrame([log] * 2, columns=["a", "b"]), problem=path)
    assert -reply.regret.estimate == pytest.approx(loss, abs=1)


def test_round_off_is_no_reason_to_switch(model):
    path = model("a + b", "need: a + b >= 100\n hours: a + 7 b <= 500")
    costs = pd.DataFrame(np.random.default_rng(0).normal([20, 15], 0.3, (40, 2)), columns=["a", "b"])
    for a in (100 / 3, np.nextafter(100 / 3, 99)):
        reply = covregret.from_taken(costs, costs.assign(a=a, b=200 / 3), problem=path)
        assert reply.total == 0 and reply.versus_no_forecast.estimate == 0


def test_periods_and_columns_that_a_log_lacks_are_warned_of(model):
    path = model("rail + road + barge + 50 rush", "need: rail + road + barge + rush = 1")
    costs, best = (table.set_axis(pd.date_range("2024-01-01", periods=40)) for table in (COSTS, BEST))
    assert "zeros_assumed" not in codes(covregret.from_taken(costs, best, problem=path))
    for taken in (best.drop(best.index[5]), best.drop(columns="road")):
        assert "zeros_assumed" in codes(covregret.from_taken(costs, taken, problem=path))
        assert "zeros_assumed" not in codes(covregret.from_taken(costs, taken, problem=path, read={"missing": "zero"}))


def test_a_log_of_one_item_keeps_its_name():
    costs = COSTS.set_axis(pd.date_range("2024-01-01", periods=40))
    taken = pd.DataFrame({"date": costs.index, "item": "road", "qty": 1})
    assert covregret.from_taken(costs, taken, problem=ONE_MODE).total == pytest.approx(
        (COSTS.min(axis=1) - COSTS.road).sum()
    )


def test_references_that_name_the_columns_in_another_order_are_warned_of():
    known = BEST.add_prefix("held ")
    for order, is_doubtful in ((MODES, False), (sorted(MODES), True)):
        problem = covregret.Portfolio(risk_aversion=0, previous=[f"held {mode}" for mode in order], trading_cost=0.1)
        assert ("columns_doubtful" in codes(covregret.from_problem(problem, COSTS, known=known))) == is_doubtful


def test_a_forecast_that_lacks_an_uncertain_cost_is_warned_of(model):
    path, policies = (
        model("rail + road + barge", "one: rail + road + barge = 1"),
        {"v": {"predicted_costs": COSTS[["rail", "barge"]]}},
    )
    assert "columns_doubtful" in codes(covregret.compare(COSTS, policies, problem=path))
    assert "columns_doubtful" not in codes(covregret.compare(COSTS.assign(road=1), policies, problem=path))


def test_a_table_with_no_names_that_could_follow_two_orders_is_warned_of(model):
    path = model("barge + rail + road", "one: rail + road + barge = 1")
    assert "columns_doubtful" in codes(covregret.from_taken(COSTS, BEST.to_numpy(), problem=path))
    assert "columns_doubtful" in codes(covregret.from_taken(COSTS.to_numpy(), BEST[sorted(MODES)], problem=ONE_MODE))
    for costs, taken in ((COSTS, BEST.to_numpy()), (COSTS.to_numpy(), BEST), (COSTS, BEST[sorted(MODES)])):
        reply = covregret.from_taken(costs, taken, problem=ONE_MODE)
        assert reply.total == 0 and "columns_doubtful" not in codes(reply)


def test_a_column_for_a_constraint_with_two_limits_is_refused_and_the_remedy_works(model):
    known, path = {"run": [150] * 40}, model("rail + road + barge", "run: 20 <= rail + road + barge <= 100")
    with pytest.raises(InvalidInputError, match="two constraints"):
        covregret.from_problem(path, COSTS, known=known)
    with pytest.raises(InvalidInputError, match="two constraints"):
        covregret.two_stage(path, known, first_stage=["rail"])
    path = model("rail + road + barge", "least: rail + road + barge >= 20\n run: rail + road + barge <= 100")
    assert sum(covregret.from_problem(path, COSTS, known=known).decision_at_mean) == pytest.approx(20)


def test_two_parameters_whose_tables_disagree_on_the_order_are_warned_of():
    stock, rush, price, demand = (
        cp.Variable(3, nonneg=True),
        cp.Variable(3, nonneg=True),
        cp.Parameter(3),
        cp.Parameter(3),
    )
    problem = cp.Problem(cp.Minimize(np.array([1, 4, 8]) @ stock + price @ rush), [stock + rush >= demand])
    for order, is_doubtful in ((MODES, False), (sorted(MODES), True)):
        reply = covregret.two_stage(problem, {price: COSTS, demand: COSTS[order]}, first_stage=[stock])
        assert ("columns_doubtful" in codes(reply)) == is_doubtful


def test_a_group_of_named_columns_may_be_given_by_position():
    reply = covregret.forecast_value(ONE_MODE, COSTS, groups={"by place": [1], "by name": ["road"]}, r_squared=[])
    assert reply.groups[0].value == reply.groups[1].value


def test_a_lone_policy_with_no_yardstick_is_not_set_against_one():
    reply = covregret.compare(COSTS, {"late": {"decisions": BEST[::-1].to_numpy()}}, decisions=BEST)
    assert "WHAT THE POLICY LOST" in str(reply)


def test_weights_that_are_held_for_two_days_are_no_repeated_lines():
    days, shares = pd.date_range("2024-01-01", periods=40), np.linspace(0.1, 0.9, 20).repeat(2)
    held = pd.DataFrame({"rail": shares, "road": 1 - shares, "barge": 0.0}, days)
    assert "lines_repeat" not in codes(covregret.from_taken(COSTS.set_axis(days), held, problem=ONE_MODE))
