"""Every engine, on the same kinds of costs, against brute force or cvxpy."""

import math

import numpy as np
import pytest
from pytest import approx

import covregret
from covregret.declaring.question import validated
from covregret.questions.problem import ProblemRequest
from covregret.solvers import blocks
from covregret.solvers.engines import choice
from covregret.solvers.engines.linear import highs
from covregret.solvers.engines.quadratic.interior import Clarabel
from oracles import by_cvxpy, grid, packings

D = 12
SETUP = np.random.default_rng(5)
GRID, PATHS = grid(3)
WHOLE, DECIMAL, REAL = SETUP.integers(0, 9, D), SETUP.uniform(1, 8, D).round(2), SETUP.uniform(1, 8, D)
FACTOR = SETUP.normal(size=(D + 2, D))
FULL, SINGULAR = FACTOR.T @ FACTOR / D, FACTOR[:3].T @ FACTOR[:3] / D
POLYTOPE = {"A_ub": SETUP.normal(size=(20, D)), "b_ub": SETUP.uniform(1, 2, 20), "lower": -1, "upper": 2}
DEGENERATE = {"A_ub": SETUP.integers(-1, 2, (30, D)), "b_ub": np.repeat([0, 1], 15), "lower": 0, "upper": 1}
BUDGET = {"A_eq": np.ones((1, D)), "b_eq": [1], "lower": 0}
# A dead end, an edge that the source cannot reach, parallel edges and an edge out of the target.
ODD_EDGES = [(0, 1), (0, 1), (1, 2), (0, 2), (1, 7), (8, 1), (2, 3), (3, 9), (1, 3), (8, 0), (2, 7), (8, 3)]
ODD_PATHS = np.array([np.isin(range(D), path) for path in [(0, 2, 6), (1, 2, 6), (3, 6), (0, 8), (1, 8)]], float)


def knapsack(weights, capacity):
    return {"kind": "knapsack", "weights": weights, "capacity": capacity}, packings(weights, capacity)


#: Name: the engine that must be picked, the problem, and all its candidate decisions where they can be listed.
PROBLEMS = {
    "grid": ("graph", GRID, PATHS),
    "odd graph": ("graph", {"kind": "shortest_path", "edges": ODD_EDGES, "source": 0, "target": 3}, ODD_PATHS),
    "whole weights": ("capacity", *knapsack(WHOLE, 20)),
    "heavy items": ("capacity", *knapsack(WHOLE, 3.5)),
    "no room": ("capacity", *knapsack(WHOLE, 0)),
    "room for all": ("capacity", *knapsack(WHOLE * 1000, 1e9)),
    "decimal weights that fill it exactly": ("capacity", *knapsack(DECIMAL, DECIMAL[:5].sum())),
    "real weights": ("HiGHS", *knapsack(REAL, 20)),
    "a negative weight": ("HiGHS", *knapsack(WHOLE - 1, 10)),
    "pick one": ("sorting", BUDGET, np.eye(D)),
    "capped shares": ("sorting", {**BUDGET, "lower": -0.1, "upper": np.linspace(0, 0.5, D)}, None),
    "polytope": ("HiGHS", POLYTOPE, None),
    "degenerate polytope": ("HiGHS", DEGENERATE, None),
    "polytope with an equality": ("HiGHS", {**POLYTOPE, "A_eq": REAL[None], "b_eq": [1]}, None),
    "QP": ("daqp", {**POLYTOPE, "Q": FULL}, None),
    "degenerate singular QP": ("daqp", {**DEGENERATE, "Q": SINGULAR}, None),
    "few holdings": ("active set", {**BUDGET, "Q": FULL}, None),
    "many holdings": ("active set", {**BUDGET, "Q": 50 * FULL}, None),
    "caps that sum to the budget": ("active set", {**BUDGET, "Q": FULL, "upper": 0.25}, None),
    "a fixed holding": (
        "active set",
        {**BUDGET, "Q": FULL, "lower": [0.2] + [-0.1] * 11, "upper": [0.2] + [0.6] * 11},
        None,
    ),
    "singular risk": ("active set", {**BUDGET, "Q": 9 * SINGULAR}, None),
}
ENGINES = [(name, engine) for name, (engine, _, _) in PROBLEMS.items()]
ENGINES += [(name, "simplex") for name, engine in ENGINES if engine == "HiGHS"]
COSTS = {
    "spread": lambda random, n: random.normal(size=(n, D)),
    "close": lambda random, n: random.normal(size=D) + random.normal(0, 0.02, (n, D)),
    "tied": lambda random, n: random.integers(-1, 2, (n, D)) * (random.random((n, 1)) < 0.9) * 1.0,
}


def program_of(problem):
    return validated(ProblemRequest, {"problem": problem, "costs": []}).problem.program(D, None)


@pytest.mark.parametrize("kind", COSTS)
@pytest.mark.parametrize(("name", "engine"), ENGINES)
def test_decisions_are_feasible_and_as_good_as_the_oracles(name, engine, kind, random, monkeypatch):
    _, problem, options = PROBLEMS[name]
    monkeypatch.setattr(choice, "LEAST_KERNEL_WORK", 0 if engine == "simplex" else math.inf)
    costs = COSTS[kind](random, 20 if engine == "HiGHS" and options is not None else 150)
    report = covregret.from_problem(problem, costs, sense="min", return_decisions=True)
    assert engine in report.engine
    decisions, hessian = np.array(report.decisions), problem.get("Q", np.zeros((D, D)))
    objectives = (costs * decisions + (decisions @ hessian) * decisions / 2).sum(axis=1)
    if options is not None:
        assert {tuple(row) for row in decisions} <= {tuple(row) for row in options}
        assert objectives == approx((costs @ options.T).min(axis=1), abs=1e-12)
        return
    assert objectives[::5] == approx(by_cvxpy(costs[::5], hessian, **problem)[0], abs=1e-7)
    assert (decisions >= np.array(problem["lower"]) - 1e-9).all()
    assert (decisions <= np.array(problem.get("upper", np.inf)) + 1e-9).all()
    if "A_ub" in problem:
        assert (decisions @ problem["A_ub"].T <= problem["b_ub"] + 1e-8).all()
    if "A_eq" in problem:
        assert decisions @ problem["A_eq"][0] == approx(1)


@pytest.mark.parametrize("name", ["QP", "degenerate singular QP"])
def test_the_fallback_engine_alone(name, random):
    problem, costs = PROBLEMS[name][1], COSTS["tied"](random, 5)
    decisions = Clarabel(program_of(problem)).solve(costs, math.inf)
    objectives = (costs * decisions + (decisions @ problem["Q"]) * decisions / 2).sum(axis=1)
    assert objectives == approx(by_cvxpy(costs, problem["Q"], **problem)[0], abs=1e-7)


def test_a_graph_with_a_cycle_falls_back():
    problem = {"kind": "shortest_path", "edges": [(0, 1), (1, 0), (1, 2), (0, 2), (2, 2)], "source": 0, "target": 2}
    report = covregret.from_problem(problem, [[1, 1, 1, 3, 0], [2, 0, 2, 3, 1]])
    assert (report.engine, report.regret.estimate) == ("HiGHS", -0.5)


def test_a_basis_is_reused_while_that_pays(monkeypatch, random):
    solves, decide = [], highs.Model.decide
    monkeypatch.setattr(highs.Model, "decide", lambda *arguments: solves.append(1) or decide(*arguments))
    covregret.from_problem(POLYTOPE, COSTS["close"](random, 400))
    assert 0 < len(solves) <= 60


def test_ties_break_alike_on_any_number_of_cores(monkeypatch, random):
    costs, reports = COSTS["tied"](random, 3000), []
    for cores in (1, 3):
        monkeypatch.setattr(blocks, "usable_cores", lambda cores=cores: cores)
        reports.append(covregret.from_problem(DEGENERATE, costs))
    assert reports[0] == reports[1]
