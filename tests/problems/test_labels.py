"""A label is never matched by position. Each problem is stated once in plain lists, and once with shuffled labels."""

import subprocess
import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest

import covregret

VALUES = np.random.default_rng(0).uniform(1, 9, (12, 3))
Q = np.array([[1.0, 0.3, 0], [0.3, 4, 0.5], [0, 0.5, 9]])
A, SHUFFLE = np.array([[1.0, 2, 0], [0, 1, 3]]), [2, 0, 1]
IDS = [[501, 502, 503], ["a", "b", "c"], [2, 0, 1], [1, 2, 0]]


@pytest.fixture(params=["function", "client"])
def door(request, no_proxy):
    if request.param == "function":
        yield covregret
    else:
        with covregret.Client(request.getfixturevalue("server").url) as client:
            yield client


def series(values, ids):
    return pd.Series(values, ids).iloc[SHUFFLE]


def polars(matrix, ids, rows=slice(None)):
    return pl.DataFrame(matrix[rows][:, SHUFFLE], schema=[str(ids[place]) for place in SHUFFLE], orient="row")


def problems(ids):
    """Pairs of the same problem: plain, and labelled."""
    book, upper, rules = {"kind": "portfolio", "Q": np.eye(3)}, [0.2, 0.5, 0.9], ["steel", "labour"]
    named_q = pd.DataFrame(Q, ids, ids)
    box = {"lower": 0, "upper": 5, "ridge": 0.1}
    yield {"kind": "portfolio", "upper": upper}, {"kind": "portfolio", "upper": series(upper, ids)}
    yield book | {"Q": Q}, book | {"Q": polars(Q, ids, SHUFFLE)}
    yield book | {"Q": Q}, book | {"Q": named_q.iloc[[1, 0, 2], SHUFFLE]}
    yield book | {"Q": Q, "upper": upper}, book | {"Q": named_q, "upper": series(upper, ids)}
    yield box | {"A_ub": A, "b_ub": [2, 7]}, box | {"A_ub": polars(A, ids), "b_ub": [2, 7]}
    by_rule = {"A_ub": pd.DataFrame(A, rules, ids), "b_ub": pd.Series([2, 7], rules)[::-1]}
    yield box | {"A_ub": A, "b_ub": [2, 7]}, box | by_rule
    bag = {"kind": "knapsack", "weights": [1, 2, 3], "capacity": 3}
    yield bag, bag | {"weights": series([1, 2, 3], ids)}
    by_resource = {"weights": pd.DataFrame(A, rules, ids), "capacity": pd.Series([2, 7], rules)[::-1]}
    yield bag | {"weights": A, "capacity": [2, 7]}, bag | by_resource


@pytest.mark.parametrize("ids", IDS, ids=str)
def test_a_problems_labels_are_matched(door, ids):
    for plain, labelled in problems(ids):
        expected = covregret.from_problem(plain, VALUES, sense="max")
        report = door.from_problem(labelled, pd.DataFrame(VALUES, columns=ids), sense="max")
        assert report.decision_at_mean == pytest.approx(expected.decision_at_mean, abs=1e-7), labelled
        assert report.objective_regret.estimate == pytest.approx(expected.objective_regret.estimate), labelled


@pytest.mark.parametrize("ids", IDS, ids=str)
def test_penalties_and_the_decision_at_the_mean_are_matched(door, ids):
    frame, underage = pd.DataFrame(VALUES, columns=ids), [0.1, 9, 2]
    expected = covregret.from_demand(VALUES, {"underage": underage, "overage": 1}).best_order
    assert door.from_demand(frame, {"underage": series(underage, ids), "overage": 1}).best_order == expected
    best = pd.DataFrame(np.eye(3)[VALUES.argmin(axis=1)], columns=ids)
    assert door.from_archive(frame, best, decision_at_mean=series([1, 0, 0], ids)).decision_at_mean == [1, 0, 0]


def test_probabilities_follow_their_scenarios(door):
    names = ["dry", "mild", "wet"]
    weather = {"values": pd.DataFrame(VALUES[:3], names), "probabilities": series([0.7, 0.2, 0.1], names)}
    report = door.from_problem({"lower": 0, "upper": 1}, distribution=weather | {"kind": "discrete"})
    assert [column.mean for column in report.contributions] == pytest.approx([0.7, 0.2, 0.1] @ VALUES[:3])


def test_supply_and_demand_are_found_in_the_lanes_names(door):
    lanes = {"Hull to Bath": [1, 1], "Hull to York": [2, 2], "Leeds to Bath": [5, 5], "Leeds to York": [9, 9]}
    problem = {"supply": pd.Series({"Leeds": 9, "Hull": 3}), "demand": pd.Series({"York": 3, "Bath": 2})}
    assert door.from_problem(problem | {"kind": "transportation"}, lanes).decision_at_mean == [0, 3, 2, 0]


def test_a_series_with_no_labels_goes_by_position(door):
    frame = pd.DataFrame(VALUES, columns=[501, 502, 503])
    report = door.from_problem({"lower": pd.Series([1, 2, 3])}, frame)
    assert report.decision_at_mean == [1, 2, 3]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"upper": pd.Series({501: 1, 502: 1, 999: 1})}, "999"),
        (
            {"upper": series([1] * 3, IDS[0]), "lower": pd.Series(0, IDS[0]), "A_eq": [[1, 2, 3]], "b_eq": 1},
            "A_eq is not",
        ),
        ({"A_ub": pd.DataFrame(A, ["x", "y"]), "b_ub": pd.Series({"x": 1, "z": 1})}, "'z' in b_ub"),
    ],
)
def test_labels_that_cannot_be_matched_are_refused(door, fields, words):
    with pytest.raises(covregret.CovregretError, match=words):
        door.from_problem(fields, pd.DataFrame(VALUES, columns=IDS[0]))


def test_the_callers_own_highs_runs_before_and_after_ours():
    script = """
import covregret, highspy

def theirs():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 4)
    highs.maximize(highs.addVariable(0, 2))
    assert highs.getObjectiveValue() == 2

problem, costs = {"A_ub": [[-1, -2]], "b_ub": [-2], "lower": 0}, [[1, 4], [3, 2]]
for ours in (
    lambda: covregret.from_problem(problem, costs),
    lambda: covregret.saa(problem, costs).report,
    lambda: covregret.compare(costs, {"a": {"predicted_costs": costs}}, problem=problem, ties="worst").act_on_mean,
):
    assert ours().regret.estimate == -1
    theirs()
"""
    subprocess.run([sys.executable, "-c", script], check=True)
