"""The compiled loops: right answers, proofs that catch wrong ones, and compiling that never hurts."""

import itertools
import math
import os
import subprocess
import sys
import time

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse
from scipy.sparse import csgraph

import covregret
from covregret.solvers import blocks
from covregret.solvers.engines import choice
from covregret.solvers.engines.linear import simplex
from covregret.solvers.kernel import loading
from oracles import by_cvxpy, packings, regret_over

SETUP = np.random.default_rng(8)
POLYTOPE = {"A_ub": SETUP.normal(size=(9, 6)), "b_ub": SETUP.uniform(1, 2, 9), "lower": -1, "upper": 2}
WEIGHTS, CAPACITY = SETUP.uniform(1, 8, (2, 10)), [20, 22]
KNAPSACK = {"kind": "knapsack", "weights": WEIGHTS, "capacity": CAPACITY}


@pytest.fixture(autouse=True)
def always_compiled(monkeypatch):
    monkeypatch.setattr(choice, "LEAST_KERNEL_WORK", 0)


def engine_for(problem, d):
    return simplex.Simplex(covregret.General(**problem).program(d, None))


@pytest.mark.parametrize("seed", range(12))
def test_the_kernel_alone_proves_mixed_integer_programmes(seed):
    random = np.random.default_rng(seed)
    matrix, limits, whole = random.normal(size=(5, 7)).round(1), random.uniform(1, 4, 5), random.random(7) < 0.6
    costs = random.normal(size=(6, 7))
    problem = {"A_ub": matrix, "b_ub": limits, "lower": -2, "upper": 3, "integer": whole}
    fields = {"integrality": whole, "bounds": (-2, 3), "constraints": (matrix, -np.inf, limits)}
    best = [optimize.milp(cost, **fields, options={"mip_rel_gap": 0}).fun for cost in costs]
    assert np.vecdot(costs, engine_for(problem, 7).solve(costs, math.inf)) == approx(best, abs=1e-5)


def test_new_right_hand_sides(random):
    costs, limits = random.normal(size=(30, 6)), random.uniform(0.5, 2, (30, 9))
    known = {f"limit {at}": column for at, column in enumerate(limits.T)}
    report = covregret.from_problem(POLYTOPE | {"b_ub": list(known)}, costs, known=known)
    best = [
        optimize.linprog(cost, POLYTOPE["A_ub"], own, bounds=(-1, 2)).fun
        for cost, own in zip(costs, limits, strict=True)
    ]
    assert "simplex" in report.engine and report.objective_in_hindsight == approx(np.mean(best))


def test_a_wrong_tableau_spoils_no_answer(monkeypatch, random):
    start = simplex.Simplex._start

    def spoiled(*arguments):
        starts = start(*arguments)
        starts.slopes[0] *= random.uniform(0.8, 1.2, starts.slopes[0].shape)
        return starts

    monkeypatch.setattr(simplex.Simplex, "_start", spoiled)
    costs = random.normal(size=(40, 6))
    best, decisions = by_cvxpy(costs, **POLYTOPE)[0], engine_for(POLYTOPE, 6).solve(costs, math.inf)
    proved = np.isfinite(decisions[:, 0])
    assert proved.sum() < 20 and np.vecdot(costs, decisions)[proved] == approx(best[proved])
    assert covregret.from_problem(POLYTOPE, costs).objective_in_hindsight == approx(best.mean())
    values = random.uniform(1, 9, (12, 10))
    expected = regret_over(-values, packings(WEIGHTS, CAPACITY))
    assert covregret.from_problem(KNAPSACK, values).regret.estimate == approx(expected)


def test_a_row_over_its_budget_goes_to_highs(monkeypatch, random):
    monkeypatch.setattr(simplex, "SEARCH_WORK", 1)
    monkeypatch.setattr(simplex, "DEEPEST_SEARCH", 2)
    values = random.uniform(1, 9, (12, 10))
    expected = regret_over(-values, packings(WEIGHTS, CAPACITY))
    assert covregret.from_problem(KNAPSACK, values).regret.estimate == approx(expected)


def test_an_unbounded_row_is_named():
    with pytest.raises(covregret.UnboundedError, match="row 3"):
        covregret.from_problem({"A_ub": [[-1, -2]], "b_ub": [-1], "lower": 0}, [[1, 1], [1, 3], [-1, 1], [4, 4]])


@pytest.mark.parametrize("integer", [False, True])
def test_an_assignment_is_recognised(random, integer):
    jobs, workers = np.kron(np.eye(3), np.ones(4)), np.tile(np.eye(4), 3)
    problem = {"A_eq": jobs, "b_eq": [1] * 3, "A_ub": workers, "b_ub": [1] * 4, "lower": 0, "integer": integer}
    options = np.array([np.eye(4)[list(chosen)].ravel() for chosen in itertools.permutations(range(4), 3)])
    report = covregret.from_problem(problem, costs := random.normal(size=(30, 12)))
    assert (report.engine, report.regret.estimate) == ("linear assignment", approx(regret_over(costs, options)))


def test_two_way_roads_with_a_negative_cost_in_some_rows(random):
    edges = np.array(list(itertools.permutations(range(5), 2)))
    costs = random.uniform(1, 9, (30, len(edges)))
    costs[::7, 0] = -0.5
    report = covregret.from_problem({"kind": "shortest_path", "edges": edges.tolist(), "source": 0, "target": 4}, costs)
    lengths = [csgraph.bellman_ford(sparse.csr_array((cost, tuple(edges.T))), indices=0)[4] for cost in costs]
    assert "Dijkstra" in report.engine and report.objective_in_hindsight == approx(np.mean(lengths))


def test_compiling_is_off_the_clock(monkeypatch, random):
    load, waits = blocks.load_kernel, [3]
    monkeypatch.setattr(blocks, "load_kernel", lambda: (load(), time.sleep(waits.pop() if waits else 0)))
    costs = random.normal(size=(10, 6))
    assert covregret.from_problem(POLYTOPE, costs, time_limit=2.5) == covregret.from_problem(POLYTOPE, costs)


def test_the_time_limit_stops_a_long_search(random):
    weights = random.uniform(1, 100, (5, 80))
    problem = {"kind": "knapsack", "weights": weights, "capacity": weights.sum(axis=1) / 2}
    with pytest.raises(covregret.TimeLimitError):
        covregret.from_problem(problem, weights.mean(axis=0) + random.random((5000, 80)), time_limit=0.3)


def test_a_small_job_does_not_import_the_compiler():
    job = "covregret.from_problem({'A_ub': [[1, 2]], 'b_ub': [1], 'lower': 0}, [[-1, -1], [-1, -3]])"
    script = f"import sys, covregret; {job}; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True, env=os.environ)


@pytest.mark.parametrize("state", ["missing", "read-only", "damaged"])
def test_any_cache_folder_works(monkeypatch, tmp_path, state):
    """Compiling is slow, so a stand-in records what it would have been given."""

    def compile_in(folder):
        if folder and state == "damaged":
            raise EOFError
        return folder and [path.name for path in folder.iterdir()]

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(loading, "_compile", compile_in)
    if state == "missing":
        (tmp_path / "cache").write_text("a file, so no folder can be made here")
    else:
        loading._cache_folder().mkdir(parents=True)
        (loading._cache_folder() / "index").touch()
    if state == "read-only":
        monkeypatch.setattr(loading, "_can_write", lambda _: False)
    assert loading._load.__wrapped__() == (["index"] if state == "read-only" else None)
    assert loading._cache_folder().exists() == (state == "read-only")


def test_damaged_machine_code_is_never_loaded(monkeypatch, tmp_path):
    def compile_in(folder):
        if folder and not code.exists():
            code.write_bytes(b"machine code")
        return folder and code.read_bytes()

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(loading, "_compile", compile_in)
    code, load = loading._cache_folder() / "rows.nbc", loading._load.__wrapped__
    assert load() == load() == b"machine code"
    code.write_bytes(b"machine \0\0\0\0")
    assert (load(), load()) == (None, b"machine code")
