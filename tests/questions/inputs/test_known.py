"""References and known, against arithmetic and SciPy."""

import asyncio
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import covregret
from covregret import InfeasibleError, InvalidInputError, UnboundedError, UnsupportedError
from oracles import codes

COSTS = pd.DataFrame({"a": [1.0, 4, 2, 5], "b": [3.0, 2, 3, 1]}, index=list("wxyz"))
KNOWN = pd.DataFrame({"volume": [10.0, 20, 30, 40]}, index=COSTS.index)
BEST = pd.DataFrame({"a": [10.0, 0, 30, 0], "b": [0.0, 20, 0, 40]}, index=COSTS.index)
BUY = {"A_eq": [[1, 1]], "b_eq": ["volume"], "lower": 0}
# b is cheaper on average, so rows w and y lose 2 and 1 on each unit.
LOSSES = [-20, 0, -30, 0]
TO_THE_MEAN = {"mean": [1, 2], "std": 1}


def test_rows_are_matched_by_label_and_come_back_as_sent():
    report = covregret.from_problem(BUY, COSTS, known=KNOWN[::-1], return_periods=True, return_decisions=True)
    assert (report.periods.at, report.periods.objective_regret) == (list("wxyz"), pytest.approx(LOSSES))
    assert report.decisions == pytest.approx(BEST.to_numpy())
    assert report.decision_at_mean == pytest.approx([0, 25])


def test_volumes_that_rise_with_prices_are_no_regret():
    costs = np.outer([1, 2, 3, 4], [1, 2])
    report = covregret.from_problem(BUY, costs, known={"volume": [10, 20, 30, 40]})
    assert (report.regret.estimate, report.covariance.estimate) == (0, 0)


@pytest.mark.parametrize("no_limit", [1e6, 1e30])
def test_many_rows_with_a_limit_that_is_sometimes_huge(random, no_limit):
    n, matrix = 210, [[1, 2, 0], [-1, -1, -1.1]]
    costs, need = random.normal([10, 10.5, 11], 1, (n, 3)), random.uniform(1, 5, n)
    cap = np.where(random.random(n) < 0.3, no_limit, random.uniform(0, 3, n))
    problem = {"A_ub": matrix, "b_ub": ["cap", {"column": "need", "times": -1}], "lower": 0}
    report = covregret.from_problem(problem, costs, known={"cap": cap, "need": need}, return_periods=True)
    for row in range(0, n, 7):
        best, at_mean = (linprog(c, matrix, [min(cap[row], 99), -need[row]]).x for c in (costs[row], costs.mean(0)))
        assert report.periods.objective_regret[row] == pytest.approx(costs[row] @ (best - at_mean), abs=1e-8)


def test_both_clients_get_the_same_rows(server, no_proxy):
    problem = covregret.General(A_eq=[[1, 1]], b_eq=[covregret.Column("volume", times=2)], lower=0)
    fields = {"known": KNOWN[::-1], "return_periods": True}

    async def awaited():
        async with covregret.AsyncClient(server.url) as client:
            return await client.from_problem(problem, COSTS, **fields)

    with covregret.Client(server.url) as client:
        for report in (client.from_problem(problem, COSTS, **fields), asyncio.run(awaited())):
            assert report.periods.objective_regret == pytest.approx(2 * np.array(LOSSES))


@pytest.mark.parametrize("heading", ["floor", "Floor"])
def test_a_model_files_constraint_is_found_as_any_column_is(tmp_path, heading):
    model = tmp_path / "plan.lp"
    model.write_text("Minimize\n o: a + b\nSubject To\n volume: a + b = 1\n floor: b >= 0\nEnd\n")
    known = KNOWN.assign(**{heading: [5, 0, 10, 0]})
    report = covregret.from_problem(model, COSTS, known=known, return_periods=True)
    assert report.periods.objective_regret == pytest.approx([-10, 0, -20, 0])


def test_a_mapped_cost_from_a_distribution_follows_the_columns_names():
    problem = {"cost": ["a", {"column": "a", "times": -1, "plus": 6}, {"column": "b", "times": 2}], "ridge": 1}
    report = covregret.from_problem(problem, distribution={"names": ["b", "a"], "mean": [2, 3], "std": [1, 2]})
    # Each variable is minus its cost, so the regret is minus the sum of the costs' variances.
    assert report.regret.estimate == pytest.approx(-(4 + 4 + 4))


@pytest.mark.parametrize("route", [covregret.from_archive, partial(covregret.rolling, window=2)])
def test_a_log_that_was_not_best_is_told_so(route):
    assert "decisions_not_optimal" not in codes(route(COSTS, decisions=BEST, problem=BUY, known=KNOWN))
    swapped = BEST.rename(columns={"a": "b", "b": "a"})
    assert "decisions_not_optimal" in codes(route(COSTS, decisions=swapped, problem=BUY, known=KNOWN))


def test_the_row_with_no_answer_is_named():
    with pytest.raises(InfeasibleError, match="row 'x'"):
        covregret.from_problem(BUY, COSTS, known=KNOWN.assign(volume=[1, -1, 1, 1])[::-1])
    problem = {"A_ub": [["volume", 1]], "b_ub": [1], "lower": 0}
    with pytest.raises(UnboundedError, match="row 'y'"):
        covregret.from_problem(problem, COSTS, sense="max", known=KNOWN.assign(volume=[1, 1, 0, 1]))


@pytest.mark.parametrize(
    ("problem", "error", "words"),
    [
        (BUY | {"b_eq": ["volumne"]}, InvalidInputError, "did you mean 'volume'"),
        (BUY | {"b_eq": ["a"]}, UnsupportedError, "two-stage"),
        (BUY | {"b_eq": [1]}, InvalidInputError, "no problem refers to its columns"),
        (BUY | {"Q": [["volume", 0], [0, 1]]}, InvalidInputError, "Q' cannot hold a reference"),
        (BUY | {"b_eq": [{"column": ["volume"], "times": [1, 2]}]}, InvalidInputError, "it should have as many"),
    ],
)
def test_a_faulty_reference_is_refused_by_name(problem, error, words):
    with pytest.raises(error, match=words):
        covregret.from_problem(problem, COSTS, known=KNOWN)


def test_a_distribution_and_bounds_are_refused_by_name():
    for route in (covregret.from_problem, covregret.saa):
        with pytest.raises(InvalidInputError, match="not a distribution"):
            route(BUY, distribution=TO_THE_MEAN, known=KNOWN)
    with pytest.raises(UnsupportedError, match="/bounds cannot take references"):
        covregret.bounds(COSTS, problem=BUY)


def test_a_column_that_may_mean_a_constraint_or_a_variable_is_refused_in_any_spelling(tmp_path):
    model = tmp_path / "plan.lp"
    model.write_text("Minimize\n o: a + b\nSubject To\n b: a + b = 1\nEnd\n")
    with pytest.raises(InvalidInputError, match="both a constraint and a variable"):
        covregret.from_problem(model, COSTS, known=KNOWN.rename(columns={"volume": "B"}))
