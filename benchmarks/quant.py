"""A desk's own cvxpy model with its own weights: `from_taken` against a parametrised cvxpy loop with Clarabel."""

import sys
import time
from dataclasses import dataclass

import cvxpy as cp
import numpy as np

import covregret
from harness import header, ours, row, shown, side_by_side

ROWS, ROUNDS, TARGET = 500, 3, 2.5
#: Clarabel's default tolerance leaves about this share of a total in doubt.
AGREEMENT = 1e-4


@dataclass
class Desk:
    problem: cp.Problem
    weights: cp.Variable
    returns: cp.Parameter
    held: cp.Parameter
    #: Tables of the returns, of the weights held before each row, and of those then taken.
    history: np.ndarray
    before: np.ndarray
    taken: np.ndarray


def market(d, random):
    """Returns from four factors, and a long-only book that drifts about equal weights."""
    loadings, own = random.normal(0, 0.008, (d, 4)), random.uniform(0.005, 0.02, d)
    history = 0.0004 + random.normal(size=(ROWS, 4)) @ loadings.T + own * random.normal(size=(ROWS, d))
    book = random.dirichlet(np.full(d, 400), ROWS + 1)
    return loadings, own, (history, book[:-1], book[1:])


def long_short(random, d=20):
    loadings, own, tables = market(d, random)
    w, r, held = cp.Variable(d), cp.Parameter(d), cp.Parameter(d)
    risk, sectors = loadings @ loadings.T + np.diag(own**2), np.arange(d) % 4 == np.arange(4)[:, None]
    gain = r @ w - 2.5 * cp.quad_form(w, risk) - 0.001 * cp.norm1(w - held)
    limits = [cp.sum(w) == 1, cp.norm1(w) <= 1.6, sectors @ w <= 0.4, w >= -0.1, w <= 0.25]
    return Desk(cp.Problem(cp.Maximize(gain), limits), w, r, held, *tables)


def tracker(random, d=35):
    """Long only against an index, with factor risk, a limit on turnover, and sales dearer than purchases."""
    loadings, own, tables = market(d, random)
    w, r, held = cp.Variable(d, nonneg=True), cp.Parameter(d), cp.Parameter(d)
    active = w - 1 / d
    risk = cp.sum_squares(loadings.T @ active) + cp.sum_squares(cp.multiply(own, active))
    fees = 0.0005 * cp.sum(cp.pos(w - held)) + 0.0015 * cp.sum(cp.neg(w - held))
    limits = [cp.sum(w) == 1, cp.norm1(w - held) <= 0.3, cp.norm_inf(active) <= 0.04]
    return Desk(cp.Problem(cp.Minimize(20 * risk + fees - r @ w), limits), w, r, held, *tables)


def by_loop(desk, *, on_mean):
    """The total regret and, for a second solve in each row, the mean regret of acting on the mean."""
    problem, mean, losses = desk.problem, desk.history.mean(axis=0), []
    for returns, before, taken in zip(desk.history, desk.before, desk.taken, strict=True):
        desk.held.value, choices, values = before, [taken], []
        if on_mean:
            desk.returns.value = mean
            problem.solve(solver=cp.CLARABEL)
            choices.append(desk.weights.value)
        desk.returns.value = returns
        best = problem.solve(solver=cp.CLARABEL)
        for choice in choices:
            desk.weights.save_value(choice)
            values.append(problem.objective.value)
        losses.append(np.subtract(values, best) * (1 if isinstance(problem.objective, cp.Maximize) else -1))
    return np.sum(losses, axis=0)[0], np.mean(losses, axis=0)[-1]


def by_covregret(desk, door):
    tables = {desk.returns: desk.history}, {desk.weights: desk.taken}
    report = door.from_taken(*tables, problem=desk.problem, known={desk.held: desk.before})
    return report.total, report.act_on_mean.objective_regret.estimate


def cpu_seconds(call):
    """A busy machine changes this less than it does the time on the clock."""
    started = time.process_time()
    call()
    return time.process_time() - started


def measure(name, desk, client, target):
    calls = (
        lambda: by_loop(desk, on_mean=True),
        lambda: by_covregret(desk, covregret),
        lambda: by_covregret(desk, client),
    )
    theirs, here, there = (call() for call in calls)
    agree = np.allclose(here, theirs, rtol=AGREEMENT, atol=0) and np.allclose(here, there, rtol=1e-9, atol=0)
    loop, mine, served, total_only = side_by_side(ROUNDS, *calls, lambda: by_loop(desk, on_mean=False))
    in_cpu = cpu_seconds(calls[0]) / cpu_seconds(calls[1])
    ratios = (f"{ratio:.1f}" for ratio in (loop / mine, in_cpu, loop / served, total_only / mine))
    row(name, shown(loop), shown(mine), *ratios, "yes" if agree else "NO")
    return agree and loop / mine >= target


def main():
    random = np.random.default_rng(0)
    ratios = "ratio", "in CPU time", "through Client", "against the total alone"
    header(f"{ROWS} rows", "loop", "ours", *ratios, "same figures")
    with ours() as service, covregret.Client(f"http://127.0.0.1:{service.port}") as client:
        # The tracker played no part in tuning, and has no target.
        desks = (long_short, TARGET), (tracker, 0)
        met = [measure(build.__name__, build(random), client, target) for build, target in desks]
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
