"""Everyday problems, in process and with the whole Report, against the best loop that an expert would write.

Arguments pick some of the kinds at the foot of this file, or name LP, MPS or QPS files to try.
"""

import math
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

import covregret
import loops
from harness import header, row, shown, side_by_side

INF = np.inf
#: A loop that takes longer than this is timed once.
SLOW_SECONDS = 2


class Race(NamedTuple):
    work: str
    rows: int
    ours: Callable
    against: str
    theirs: Callable
    target: float | None


def race(work, problem, costs, against, theirs, target, **fields):
    return Race(work, len(costs), partial(covregret.from_problem, problem, costs, **fields), against, theirs, target)


def batteries(random, steps=48, rows=1000):
    hours = np.arange(steps) * 24 / steps
    shape = 80 + 25 * np.exp(-((hours - 8) ** 2) / 4) + 45 * np.exp(-((hours - 18.5) ** 2) / 5)
    prices = shape * random.lognormal(0, 0.25, (rows, 1)) + random.normal(0, 6, (rows, steps)).cumsum(axis=1)
    prices += random.normal(0, 8, prices.shape)
    eye, chain = sparse.eye_array(steps), sparse.eye_array(steps) - sparse.eye_array(steps, k=-1)
    # Bought, sold and the level.
    matrix = sparse.block_array([[-0.9 * eye, eye, chain], [eye, eye, None]])
    costs, upper = np.hstack([prices, -prices, 0 * prices]), np.repeat([INF, INF, 4], steps)
    model = partial(loops.highs_model, matrix, np.repeat([0, -INF], steps), np.repeat([0, 0.5], steps), 0, upper)
    storage = covregret.Storage(capacity=4, power=0.5, efficiency=0.9)
    yield race(f"battery, {steps} steps", storage, prices, "warm highspy", lambda: loops.warm_highs(model(), costs), 5)

    # A site buys for its load and its battery, and cannot export. Bought, charged, discharged and the level.
    load, names = random.uniform(0.1, 0.9, prices.shape), [f"load {step}" for step in range(steps)]
    site = sparse.block_array([[eye, -eye, eye, None], [None, -0.9 * eye, eye, chain]]).toarray()
    most, site_costs = np.repeat([INF, 0.5, 0.5, 4], steps), np.hstack([prices, np.zeros((rows, 3 * steps))])
    cost = [{"column": str(step)} for step in range(steps)] + [0] * (3 * steps)
    problem = covregret.General(cost=cost, A_eq=site, b_eq=names + [0] * steps, lower=0, upper=most)
    changing = np.arange(steps, dtype=np.int32)

    def theirs():
        return loops.warm_highs_with_sides(loops.highs_model(site, 0, 0, 0, most), site_costs, changing, load, load)

    known = dict(zip(names, load.T, strict=True))
    yield race("the same, with a known load", problem, prices, "warm highspy", theirs, 5, known=known)


def bipartite(origins, destinations):
    each_origin = np.kron(np.eye(origins), np.ones(destinations))
    return each_origin, np.tile(np.eye(destinations), origins)


def transport(random, origins=10, destinations=20, rows=2000):
    demand = random.uniform(20, 80, destinations)
    supply = random.dirichlet(np.full(origins, 10)) * demand.sum() * 1.3
    costs = random.uniform(5, 15, origins * destinations) * random.lognormal(0, 0.2, (rows, origins * destinations))
    sides = np.r_[np.full(origins, -INF), demand], np.r_[supply, demand]
    model = partial(loops.highs_model, np.vstack(bipartite(origins, destinations)), *sides, 0, INF)
    problem, work = covregret.Transportation(supply=supply, demand=demand), f"transportation {origins} × {destinations}"
    yield race(work, problem, costs, "warm highspy", lambda: loops.warm_highs(model(), costs), 8)

    weekly, names = demand * random.uniform(0.7, 1.25, (rows, destinations)), [f"to {at}" for at in range(destinations)]
    changing = np.arange(origins, origins + destinations, dtype=np.int32)
    yield race(
        "the same, with known demand",
        covregret.Transportation(supply=supply, demand=names),
        costs,
        "warm highspy",
        lambda: loops.warm_highs_with_sides(model(), costs, changing, weekly, weekly),
        8,
        known=dict(zip(names, weekly.T, strict=True)),
    )


def knapsacks(random, items=32, rows=100):
    for resources in (2, 3):
        weights = random.uniform(3, 8, (resources, items)).round(2)
        capacity, values = weights.sum(axis=1) * 0.3, random.uniform(3, 9, items) + random.normal(0, 1.5, (rows, items))

        def theirs(weights=weights, capacity=capacity, values=values):
            return loops.warm_highs(loops.highs_model(weights, -INF, capacity, 0, 1, True), -values)

        problem = covregret.Knapsack(weights=weights, capacity=capacity)
        yield race(f"knapsack, {items} items, {resources} resources", problem, values, "highspy", theirs, 40)


def facilities(random, sites=8, customers=20, rows=64):
    demand, (by_site, by_customer) = random.uniform(5, 35, customers), bipartite(sites, customers)
    capacity = random.uniform(0.25, 0.45, sites) * demand.sum()
    distances = np.linalg.norm(random.random((sites, 1, 2)) - random.random((customers, 2)), axis=2).ravel()
    mean = np.r_[random.uniform(200, 400, sites), 10 * distances]
    costs, whole = mean * random.lognormal(0, 0.2, (rows, len(mean))), np.arange(len(mean)) < sites
    at_most, exactly = np.hstack([-np.diag(capacity), by_site]), np.hstack([np.zeros((customers, sites)), by_customer])
    upper, sides = np.where(whole, 1, INF), (np.r_[np.full(sites, -INF), demand], np.r_[np.zeros(sites), demand])
    problem = covregret.General(
        A_ub=at_most, b_ub=np.zeros(sites), A_eq=exactly, b_eq=demand, lower=0, upper=upper, integer=whole
    )
    model = partial(loops.highs_model, np.vstack([at_most, exactly]), *sides, 0, upper, whole)
    work = f"facility location {sites} × {customers}"
    yield race(work, problem, costs, "highspy", lambda: loops.warm_highs(model(), costs), 25)


def roads(random, side=12, rows=5000):
    nodes = np.arange(side * side).reshape(side, side)
    one_way = np.r_[np.c_[nodes[:, :-1].ravel(), nodes[:, 1:].ravel()], np.c_[nodes[:-1].ravel(), nodes[1:].ravel()]]
    edges, target = np.r_[one_way, one_way[:, ::-1]], side * side - 1
    costs = random.uniform(1, 3, len(edges)) * random.lognormal(0, 0.3, (rows, len(edges)))
    problem = covregret.ShortestPath(edges=edges.tolist(), source=0, target=target)
    theirs = partial(loops.scipy_paths, edges, 0, target, costs)
    yield race(f"two-way roads {side} × {side}", problem, costs, "SciPy's Dijkstra", theirs, 3)


def assignments(random, size=20, rows=5000):
    costs = random.uniform(5, 15, size * size) + random.normal(0, 2, (rows, size * size))
    for whole, work in ((False, f"assignment {size} × {size}"), (True, "the same, declared integer")):
        problem = covregret.General(A_eq=np.vstack(bipartite(size, size)), b_eq=[1] * 2 * size, lower=0, integer=whole)
        theirs = partial(loops.scipy_assignment, size, costs)
        yield race(work, problem, costs, "SciPy's `linear_sum_assignment`", theirs, 0.5)


def sparse_lp(random, d=10_000, rows=64):
    """Each variable is in three of d/5 nearby constraints."""
    columns = np.arange(d).repeat(3)
    places = (columns // 5 + random.integers(0, 10, 3 * d)) % (d // 5), columns
    matrix = sparse.csr_array((random.uniform(0.5, 1.5, 3 * d), places), shape=(d // 5, d))
    limits, costs = matrix.sum(axis=1) * 0.4, -random.uniform(0.5, 1.5, d) + random.normal(0, 0.1, (rows, d))
    problem, model = covregret.General(A_ub=matrix, b_ub=limits, lower=0, upper=1), (matrix, -INF, limits, 0, 1)

    def theirs():
        return loops.warm_highs(loops.highs_model(*model), costs)

    yield race(f"sparse LP, {d:,} variables", problem, costs, "warm highspy", theirs, 0.9)


def model_file(path, random):
    model = partial(loops.read_model, path)
    lp, curved = model().getLp(), model().getHessianNumNz() > 0
    own = np.array(lp.col_cost_)
    costs = own * random.lognormal(0, 0.1, (100 if len(lp.integrality_) else 1000, len(own)))
    try:
        covregret.from_problem(path, costs)
    except covregret.UnboundedError:
        # Costs that only move against the objective leave a model of positive variables bounded.
        costs = own + int(lp.sense_) * np.abs(costs - own)
    costs += random.normal(0, 0.1, costs.shape) * curved
    loop, against = (loops.clarabel_loop, "Clarabel") if curved else (loops.warm_highs, "warm highspy")
    yield race(f"`{path.name}`", path, costs, against, lambda: loop(model(), costs), 0.9)


def untuned(random):
    """Other sizes, which played no part in tuning."""
    others = batteries(random, 96, 365), transport(random, 30, 60, 365), knapsacks(random, 60, 60)
    for races in (*others, facilities(random, 15, 40, 24), roads(random, 30, 1000), assignments(random, 60, 500)):
        yield from (each._replace(target=None) for each in races)


def run(each):
    mine, started = each.ours().objective_regret.estimate, time.perf_counter()
    theirs, slow = each.theirs(), time.perf_counter() - started
    if not math.isclose(mine, theirs, rel_tol=1e-5, abs_tol=1e-7):
        sys.exit(f"The answers differ for {each.work}: {mine} and {theirs}")
    mine, theirs = (
        (*side_by_side(3, each.ours), slow) if slow > SLOW_SECONDS else side_by_side(3, each.ours, each.theirs)
    )
    verdict = "" if each.target is None else f"{each.target:g}×" + ("" if theirs / mine >= each.target else ", missed")
    times = shown(mine / each.rows), each.against, shown(theirs / each.rows)
    row(each.work, f"{each.rows:,}", *times, f"{float(f'{theirs / mine:.3g}'):g}×", verdict)


if __name__ == "__main__":
    files = [Path(word) for word in sys.argv[1:] if Path(word).is_file()]
    kinds = [batteries, transport, knapsacks, facilities, roads, assignments, sparse_lp, untuned]
    wanted = [kind for kind in kinds if kind.__name__ in sys.argv or len(sys.argv) == 1]
    header("work", "rows", "covregret, a row", "against", "its time", "ratio", "target")
    for kind in [*wanted, *(partial(model_file, path) for path in files)]:
        for each in kind(np.random.default_rng(0)):
            run(each)
