"""covregret against the baseline service and PyEPO, end to end. Each row checks that the answers agree."""

import json
import math
import sys
import tracemalloc
from functools import partial

import numpy as np
import simdjson

import covregret
import peer
from cells import choose, grid
from harness import baseline, encoded, header, ours, row, seconds, shown, side_by_side

ROWS = 5000
random = np.random.default_rng(0)


def report(work, mine, rival, theirs, target):
    ratio = theirs / mine
    verdict = "" if target is None else f"{target:g}×" + ("" if ratio >= target else " MISSED")
    row(work, shown(mine), rival, shown(theirs), f"{ratio:,.0f}×" if ratio >= 20 else f"{ratio:.2f}×", verdict)


def same(one, other, tolerance=1e-9):
    if not math.isclose(one, other, rel_tol=tolerance):
        sys.exit(f"The answers differ: {one} and {other}")


def figure(reply, name):
    return json.loads(reply)[name]["estimate"]


def archives(mine, theirs):
    wide = random.uniform(0.5, 1.5, 50) + random.normal(0, 0.3, (40_000, 50))
    small = random.uniform(0.5, 1.5, 24) + random.normal(0, 0.3, (100, 24))
    for costs, solve, rounds, target in ((small, grid(4)[1], 2000, 1.3), (wide, choose(5, 50)[1], 9, 6)):
        body, work = encoded(costs=costs, decisions=solve(costs)), f"archive {len(costs):,} × {costs.shape[1]}"
        calls = [partial(service.post, "/regret/archive", body) for service in (mine, theirs)]
        same(*(figure(call(), "covariance") for call in calls))
        times = side_by_side(rounds, *calls, lambda body=body: simdjson.Parser().parse(body))
        report(work, times[0], "baseline", times[1], target)
    report(work, times[0], "bare simdjson parse", times[2], None)


def in_process():
    costs = random.normal(0, 0.3, (1_000_000, 50))
    costs += np.linspace(1, 2, 50)
    decisions = np.eye(50)[costs.argmin(axis=1)]
    full, plain = (
        partial(covregret.from_archive, costs, decisions),
        partial(np.cov, costs, decisions, rowvar=False, bias=True),
    )
    same(full().covariance.estimate, np.trace(plain()[:50, 50:]))
    mine, theirs, one_pass, tenth = side_by_side(
        5,
        full,
        plain,
        partial(np.einsum, "ij,ij->", costs, decisions),
        partial(covregret.from_archive, costs[:100_000], decisions[:100_000]),
    )
    report("archive 1,000,000 × 50, in process", mine, "one `einsum`", one_pass, 0.2)
    report("the same", mine, "`np.cov`", theirs, 1.5)
    tracemalloc.start()
    full()
    extra = tracemalloc.get_traced_memory()[1] / (costs.nbytes + decisions.nbytes)
    tracemalloc.stop()
    return (
        f"\nIn process: extra memory {extra:.0%} of the input (target 25%); "
        f"ten times the rows take {mine / tenth:.1f} times as long (target 12)."
    )


def workloads():
    yield "5 × 5 grid path", grid(5)[0], random.uniform(0.5, 1.5, 40) + random.normal(0, 0.3, (ROWS, 40)), 300, 50
    weights = random.integers(1, 21, 30)
    knapsack = {"kind": "knapsack", "weights": weights.tolist(), "capacity": int(weights.sum() // 2)}
    yield "30-item knapsack", knapsack, random.uniform(1, 10, 30) + random.normal(0, 2**0.5, (ROWS, 30)), 800, 150
    dense = {"A_ub": random.normal(size=(50, 20)), "b_ub": np.abs(random.normal(size=50)) + 1, "lower": 0}
    mean = random.normal(size=20)
    for spread, target in ((1, 14), (0.1, 80)):
        yield f"dense LP 20 × 50, spread {spread}", dense, mean + random.normal(0, spread, (ROWS, 20)), target, None
    returns = 0.008 + random.normal(0, 0.04, (ROWS, 1)) + random.normal(0, 0.05, (ROWS, 50))
    yield "long-only portfolio, 50 assets", {"kind": "portfolio", "risk_aversion": 5}, returns, 50, None


def problems(mine, theirs):
    for work, problem, costs, target, peer_target in workloads():
        body, answers = encoded(costs=costs, problem=problem), []
        call = partial(mine.post, "/regret/problem", body)
        theirs.post("/regret/problem", encoded(costs=costs[:60], problem=problem))
        slow = seconds(lambda body=body, answers=answers: answers.append(theirs.post("/regret/problem", body)))
        mine.reconnect()
        regret = figure(call(), "regret")
        (quick,) = side_by_side(15, call)
        same(regret, figure(answers[0], "regret"), 1e-5)
        report(f"{work}, per row", quick / ROWS, "baseline", slow / ROWS, target)
        if peer_target and (found := peer.run(problem, costs)):
            same(regret, found["regret"], 1e-5)
            # PyEPO is a library, and pays for no HTTP and no JSON.
            (local,) = side_by_side(15, partial(covregret.from_problem, problem, costs))
            report("the same, in process", local / ROWS, "PyEPO", found["seconds"] / ROWS, peer_target)


if __name__ == "__main__":
    header("work", "covregret", "against", "its time", "ratio", "target")
    with ours() as mine, baseline() as theirs:
        archives(mine, theirs)
        problems(mine, theirs)
    print(in_process())
