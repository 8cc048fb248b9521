"""Families of everyday problems in friendly units. Each is feasible and bounded by construction.

To add one, write a function of a NumPy generator and a size from 2 to 6, and mark it with `@family`.
"""

from dataclasses import replace

import numpy as np

from friendly_oracle import Friendly

FAMILIES = {}


def family(draw):
    FAMILIES[draw.__name__] = draw
    return draw


def chance(random, probability=0.5):
    return random.random() < probability


def amounts(random, low, high, shape=None):
    return np.round(random.uniform(low, high, shape), 2)


def prices(random, d, low=1, high=10, rows=None):
    """A few rows of positive costs about a level for each column. Some tables are whole numbers, which tie."""
    rows = rows or random.integers(2, 6)
    table = random.uniform(low, high, d) * random.lognormal(0, random.choice([0.1, 0.4]), (rows, d))
    return np.ceil(table) if chance(random, 0.25) else table.round(2)


def returns(random, d, rows):
    """Per cent, with a common factor."""
    return (random.normal(0.5, 2, (rows, 1)) + random.normal(0, random.uniform(1, 5, d), (rows, d))).round(2)


def risk_matrix(random, d):
    return np.cov(returns(random, d, 4 * d).T)


def book(gains, Q, risk_aversion, lower=0.0, upper=np.inf):
    ones = np.ones(gains.shape[1])
    rules = {"A_eq": ones, "b_eq": [1], "lower": lower, "upper": upper}
    return Friendly(-gains, Q=Q, risk_aversion=risk_aversion, named={"kind": "portfolio"}, **rules)


def caps(random, d):
    """One cap for all, or caps on only some assets."""
    if chance(random, 0.3):
        return random.choice([cap for cap in (0.2, 0.25, 0.4, 0.5, 0.6, 1) if cap * d >= 1])
    upper = random.choice([0.1, 0.15, 0.25, 0.3, 0.4, 0.6, np.inf], d)
    upper[random.integers(d)] = np.inf
    return upper


def sums(origins, destinations):
    """The rows that add up what leaves each origin, and those that add up what reaches each destination."""
    return np.kron(np.eye(origins), np.ones(destinations)), np.tile(np.eye(destinations), origins)


def incidence(edges, nodes):
    """Flow out less flow in, at each node."""
    tails, heads = np.transpose(edges)
    return np.eye(nodes)[:, tails] - np.eye(nodes)[:, heads]


def roads(random, nodes):
    """A chain through every node, and other edges in any direction."""
    others = [random.choice(nodes, 2, replace=False).tolist() for _ in range(nodes + 2)]
    return [[node, node + 1] for node in range(nodes - 1)] + others


def shipments(costs, supply, demand, **more):
    leaving, arriving = sums(len(supply), len(demand))
    return Friendly(costs, leaving, supply, arriving, demand, named={"kind": "transportation"}, **more)


@family
def capped_book(random, size):
    d = size + random.integers(3)
    Q = [risk_matrix(random, d), np.diag(amounts(random, 1, 20, d)), "covariance"][random.integers(3)]
    lower = random.choice([0, 0, 0.05, -0.1])
    return book(returns(random, d, random.integers(3, 10)), Q, random.choice([0.02, 0.1, 1]), lower, caps(random, d))


@family
def linear_book(random, size):
    d = size + random.integers(3)
    return book(returns(random, d, random.integers(2, 8)), None, 0, random.choice([0, 0.05, -0.1]), caps(random, d))


@family
def long_short_book(random, size):
    """Often with a duplicated asset or a column of zeros, which make the covariance singular."""
    gains = returns(random, size, 2 * size + 4)
    if chance(random):
        gains = np.c_[gains, gains[:, 0]]
    if chance(random, 0.4):
        gains = np.c_[gains, np.zeros(len(gains))]
    Q = "covariance" if chance(random) else np.cov(gains.T)
    lower, upper = [(-np.inf, np.inf), (-np.inf, np.inf), (-0.5, 1), (-0.3, np.inf), (-np.inf, 0.8)][random.integers(5)]
    return book(gains, Q, random.choice([0.1, 0.5, 2]), lower, upper)


@family
def sector_book(random, size):
    d, sectors = size + 3, random.integers(2, 4)
    Q = [risk_matrix(random, d), "covariance", None][random.integers(3)]
    plain = book(returns(random, d, random.integers(3, 8)), Q, 0.1, upper=random.choice([0.5, np.inf]))
    members = np.arange(d) % sectors == np.arange(sectors)[:, None]
    return replace(plain, A_ub=members, b_ub=random.choice([0.5, 0.6, 0.75], sectors), named={})


@family
def linear_dispatch(random, size):
    """Plants with a least and a most output meet a load, at times with imports and a limit on emissions."""
    upper = amounts(random, 2, 10, size + 1)
    lower = (upper * random.choice([0, 0, 0.2], size + 1)).round(2)
    output = lower + (upper - lower) * random.uniform(0.1, 0.9)
    if chance(random, 0.4):
        upper[0] = np.inf
    plants = Friendly(prices(random, size + 1), A_eq=np.ones(size + 1), b_eq=[output.sum()], lower=lower, upper=upper)
    emissions = amounts(random, 0, 1, size + 1)
    return replace(plants, A_ub=emissions, b_ub=[emissions @ output * 1.05 + 0.01]) if chance(random, 0.4) else plants


@family
def quadratic_dispatch(random, size):
    curvature = amounts(random, 0.05, 2, size + 1)
    if chance(random, 0.3):
        curvature[:2] = 0
    return replace(linear_dispatch(random, size), Q=np.diag(curvature))


@family
def lot_sizing(random, size):
    """Columns: set-ups, production and stock, for each period."""
    demand, eye, zero = amounts(random, 1, 6, size), np.eye(size), np.zeros((size, size))
    demand[1:] *= random.random(size - 1) > 0.1
    rows = random.integers(2, 4)
    costs = [prices(random, size, low, high, rows) for low, high in ((3, 15), (2, 5), (0.2, 1.5))]
    return Friendly(
        np.hstack(costs),
        A_ub=np.c_[-np.diag(demand[::-1].cumsum()[::-1]), eye, zero],
        b_ub=np.zeros(size),
        A_eq=np.c_[zero, eye, np.eye(size, k=-1) - eye],
        b_eq=demand,
        upper=np.repeat([1, np.inf, np.inf], size),
        integer=np.repeat([True, False, False], size),
    )


@family
def lazy_lot_sizing(random, size):
    return replace(lot_sizing(random, size), lazy_m=10.0 ** random.integers(3, 11))


@family
def free_storage(random, size):
    """Some production and all storage cost nothing, so no cost limits how much passes through a big M."""
    problem = lazy_lot_sizing(random, size)
    problem.costs[:, 2 * size :] = problem.costs[:, size + random.integers(size)] = 0
    return problem


@family
def product_lines(random, size):
    """Columns: which lines run, then their output. Nothing forces any output, and margins may be negative."""
    capacity, rows = amounts(random, 2, 9, size), random.integers(2, 4)
    return Friendly(
        np.c_[prices(random, size, 1, 12, rows), 3 - prices(random, size, 1, 9, rows)],
        A_ub=np.block([[-np.diag(capacity), np.eye(size)], [np.zeros(size), amounts(random, 0.5, 2, size)]]),
        b_ub=np.r_[np.zeros(size), capacity.sum() * random.choice([0.4, 0.8, 100])],
        upper=np.repeat([1, np.inf], size),
        integer=np.repeat([True, False], size),
    )


@family
def unit_commitment(random, size):
    """Columns: which plants run, then their output, which has a least and a most while they do."""
    most, eye, rows = amounts(random, 3, 10, size), np.eye(size), random.integers(2, 4)
    least = (most * random.uniform(0.1, 0.4, size)).round(2)
    return Friendly(
        np.c_[prices(random, size, 2, 15, rows), prices(random, size, rows=rows)],
        A_ub=np.block([[-np.diag(most), eye], [np.diag(least), -eye]]),
        b_ub=np.zeros(2 * size),
        A_eq=np.repeat([0, 1], size),
        b_eq=[random.uniform(least.sum(), most.sum())],
        upper=np.repeat([1, np.inf], size),
        integer=np.repeat([True, False], size),
    )


@family
def facility_location(random, size):
    """Columns: which sites open, then what each sends to each customer."""
    sites, rows, demand = random.integers(2, 4), random.integers(2, 4), amounts(random, 1, 5, size)
    limited = chance(random)
    capacity = demand.sum() * (amounts(random, 0.55, 1, sites) if limited else np.ones(sites))
    leaving, arriving = sums(sites, size)
    whole = np.arange(sites + sites * size) < sites
    return Friendly(
        np.c_[prices(random, sites, 3, 20, rows), prices(random, sites * size, 1, 6, rows)],
        A_ub=np.c_[-np.diag(capacity), leaving],
        b_ub=np.zeros(sites),
        A_eq=np.c_[np.zeros((size, sites)), arriving],
        b_eq=demand,
        upper=np.where(whole, 1, np.inf),
        integer=whole,
        lazy_m=0 if limited or chance(random) else 10.0 ** random.integers(3, 11),
    )


@family
def blending(random, size):
    """A batch whose contents stay near those of a known recipe."""
    d = size + 2
    contents, recipe = amounts(random, 0, 1, (random.integers(1, 4), d)), 10 * random.dirichlet(np.ones(d))
    limits = np.r_[1.1 * contents @ recipe, -0.9 * contents @ recipe]
    stock = np.where(random.random(d) < 0.5, np.ceil(recipe), np.inf)
    return Friendly(prices(random, d), np.r_[contents, -contents], limits, np.ones(d), [10], upper=stock)


@family
def transportation(random, size):
    origins, demand = random.integers(2, 4), amounts(random, 1, 10, size)
    supply = random.dirichlet(np.full(origins, 3)) * demand.sum() * random.choice([1, 1.1, 2])
    return shipments(prices(random, origins * size), supply, demand)


@family
def balanced_to_the_cent(random, size):
    """Supply equals demand in decimals, though not in floating point. One customer may be tiny."""
    origins, unit = random.integers(2, 4), 10 ** int(random.integers(2, 9))
    demand = random.integers(100 * unit, 1000 * unit, size)
    if chance(random, 0.3):
        demand[0] = random.integers(100, 1000)
    supply = random.multinomial(demand.sum(), random.dirichlet(np.full(origins, 3)))
    return shipments(prices(random, origins * size), supply / 100 / unit, demand / 100 / unit, cents_unit=unit)


@family
def shortest_path(random, size):
    """With cycles, at times a free two-way road, and at times a negative cycle that lies on no route."""
    nodes = size + 2
    edges = roads(random, nodes)
    costs = prices(random, len(edges))
    if chance(random, 0.4):
        ends = random.choice(nodes, 2, replace=False).tolist()
        edges, costs = [*edges, ends, ends[::-1]], np.c_[costs, np.zeros((len(costs), 2))]
    usable = len(edges)
    if chance(random, 0.4):
        link = [[], [[nodes, 1]], [[1, nodes]]][random.integers(3)]
        edges += [[nodes, nodes + 1], [nodes + 1, nodes], *link]
        costs = np.c_[costs, -prices(random, 2 + len(link), rows=len(costs))]
    balance = np.eye(nodes + 2)[0] - np.eye(nodes + 2)[nodes - 1]
    named = {"kind": "shortest_path", "edges": edges, "source": 0, "target": nodes - 1}
    upper = np.arange(len(edges)) < usable
    return Friendly(costs, A_eq=incidence(edges, nodes + 2), b_eq=balance, upper=upper, named=named)


@family
def min_cost_flow(random, size):
    edges = roads(random, size + 1)
    flow, balance = amounts(random, 0, 5, len(edges)), incidence(edges, size + 1)
    upper = np.where(random.random(len(edges)) < 0.7, np.ceil(flow), np.inf)
    return Friendly(prices(random, len(edges)), A_eq=balance, b_eq=(balance @ flow).round(2), upper=upper)


@family
def battery(random, size):
    """Columns: charge, discharge and, at no cost, the energy held. Prices may be negative."""
    hours, efficiency = size + 1, random.choice([1, 0.95, 0.9])
    price, eye = prices(random, hours) - random.choice([0, 3]), np.eye(hours)
    power, energy = amounts(random, 1, 3), amounts(random, 2, 8)
    return Friendly(
        np.c_[price, -price, np.zeros_like(price)],
        A_eq=np.c_[-efficiency * eye, eye / efficiency, eye - np.eye(hours, k=-1)],
        b_eq=eye[0] * energy * random.choice([0, 0.5]),
        upper=np.repeat([power, power, energy], hours),
    )


@family
def knapsack(random, size):
    """One resource or several. Some capacities are filled exactly."""
    d = size + random.integers(1, 5)
    weights = amounts(random, 1, 10, (random.choice([1, 1, 2, 3]), d))
    if chance(random):
        weights = weights.round()
    capacity = weights[:, : d // 2].sum(axis=1) + random.choice([0, 0.5])
    return Friendly(-prices(random, d), weights, capacity, upper=1, integer=True, named={"kind": "knapsack"})


@family
def whole_packing(random, size):
    """Several of each item may be taken."""
    weights = amounts(random, 1, 10, (random.integers(1, 3), size))
    capacity = (weights.sum(axis=1) * random.uniform(0.6, 1.5)).round(1)
    return Friendly(-prices(random, size), weights, capacity, upper=random.integers(1, 4, size), integer=True)


@family
def several_knapsacks(random, size):
    """Each item goes into at most one of two bags."""
    items = min(size + 1, 5)
    weights, (bags, once) = random.integers(1, 10, items), sums(2, items)
    capacity = np.ceil(weights.sum() * random.uniform(0.2, 0.45, 2))
    rules = np.r_[bags * np.tile(weights, 2), once], np.r_[capacity, np.ones(items)]
    return Friendly(-np.tile(prices(random, items), 2), *rules, upper=1, integer=True)


@family
def assignment(random, size):
    rules = {"A_eq": np.vstack(sums(size, size)), "b_eq": np.ones(2 * size), "upper": random.choice([1, np.inf])}
    if size <= 3 and chance(random):
        rules |= {"upper": 1, "integer": True}
    return Friendly(prices(random, size**2), **rules)


@family
def ties(random, size):
    """Small whole costs, with a constant column, two equal columns, or a row that is all alike."""
    problem = random.choice([linear_book, linear_dispatch, blending, transportation, assignment])(random, size)
    costs = random.integers(0, 4, problem.costs.shape)
    if chance(random):
        costs[:, -1] = costs[0, -1]
    if chance(random):
        costs[:, 1] = costs[:, 0]
    if chance(random, 0.3):
        costs[0] = costs[0, 0]
    return replace(problem, costs=costs)


@family
def redundant_constraints(random, size):
    """Every constraint twice, the sum of the equalities as an inequality, and a row of zeros."""
    problem = random.choice([sector_book, quadratic_dispatch, blending, transportation, min_cost_flow])(random, size)
    A_ub = np.vstack([problem.A_ub, 2 * problem.A_ub, problem.A_eq[:2].sum(axis=0), np.zeros_like(problem.lower)])
    b_ub = np.r_[problem.b_ub, 2 * problem.b_ub, problem.b_eq[:2].sum(), 1]
    A_eq, b_eq = np.tile(problem.A_eq, (2, 1)), np.tile(problem.b_eq, 2)
    return replace(problem, A_ub=A_ub, b_ub=b_ub, A_eq=A_eq, b_eq=b_eq, named={})


@family
def fixed_variables(random, size):
    """Some plants must run at a set output, and one has a cost that never changes."""
    output, costs = amounts(random, 1, 5, size + 2), prices(random, size + 2)
    fixed = np.arange(size + 2) < random.integers(1, size + 2)
    costs[:, random.integers(size + 2)] = 5
    bounds = {"lower": output * fixed, "upper": np.where(fixed, output, 2 * output)}
    Q = np.diag(amounts(random, 0.1, 2, size + 2)) if chance(random) else None
    return Friendly(costs, A_eq=np.ones(size + 2), b_eq=[output.sum()], Q=Q, **bounds)


@family
def closed_lane(random, size):
    """In some rows one option has a prohibitive cost. The others can always serve."""
    demand, edges = amounts(random, 1, 10, size), [[0, size], *roads(random, size + 1)]
    route = {"kind": "shortest_path", "edges": edges, "source": 0, "target": size}
    ends = np.eye(size + 1)[0] - np.eye(size + 1)[size]
    problem = random.choice(
        [
            Friendly(prices(random, size + 1), A_eq=np.ones(size + 1), b_eq=[1]),
            shipments(prices(random, 3 * size), np.full(3, 0.6 * demand.sum()), demand),
            Friendly(prices(random, len(edges)), A_eq=incidence(edges, size + 1), b_eq=ends, upper=1, named=route),
            assignment(random, size),
            knapsack(random, size),
        ]
    )
    rows = len(problem.costs)
    problem.costs[random.choice(rows, random.integers(1, rows), replace=False), 0] = np.inf
    return problem
