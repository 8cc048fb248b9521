"""How often the 95% intervals of /regret/two-stage hold the true evpi, vss and regret."""

import argparse
import sys
from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse, stats

import covregret
from covregret.solvers.engines import choice
from harness import header, row

TARGET = 0.92
FIGURES = ("evpi", "vss", "regret")
#: Draws from a distribution: fewer than the depots' outcomes, which would otherwise be solved in full.
DRAWS = 512


class Case(NamedTuple):
    name: str
    problem: dict
    distribution: dict
    #: Makes a table from a generator and a number of rows.
    table: Callable
    #: The true WS, RP and EEV.
    objectives: tuple[float, float, float]


def newsvendor(kind, std, under):
    """The mean demand is 100, and a unit left over costs 1."""
    spread = np.sqrt(np.log1p((std / 100) ** 2))
    law = stats.norm(100, std) if kind == "normal" else stats.lognorm(spread, scale=100 * np.exp(-(spread**2) / 2))

    def cost(order):
        z = stats.norm.isf(short := law.sf(order))
        beyond = 100 * short + std * stats.norm.pdf(z) if kind == "normal" else 100 * stats.norm.sf(z - spread)
        return (under + 1) * (beyond - order * short) + order - 100

    problem = {"names": ["stock", "short", "left"], "cost": [0, under, 1], "lower": 0}
    return Case(
        f"newsvendor at {under} to 1, {kind}(100, {std})",
        problem | {"A_eq": [[1, 1, -1]], "b_eq": ["demand"]},
        {"kind": kind, "names": ["demand"], "mean": [100], "std": std},
        lambda random, n: {"demand": law.rvs(n, random_state=random).tolist()},
        (0, cost(law.ppf(under / (under + 1))), cost(100)),
    )


def depots():
    """Two depots are stocked, and then ship to three regions or pay a penalty. Each demand has ten skewed levels."""
    regions, levels = ["north", "middle", "south"], stats.gamma(4, scale=1 / 4).ppf((np.arange(10) + 0.5) / 10)
    demands = np.array(list(product(levels, repeat=3))) * [100, 60, 80]
    n, stocking, reacting = len(demands), np.array([4, 4.5]), np.array([1, 2, 5, 4.5, 2.2, 1, 20, 20, 20])
    shipped = np.c_[np.kron(np.eye(2), np.ones(3)), np.zeros((2, 3))]
    met = np.tile(np.eye(3), 3)

    def solve(rows, plans, stock=(0, None)):
        """`plans` says which plan each row uses."""
        count, each = plans.shape[1], sparse.eye(len(rows))
        return optimize.linprog(
            np.r_[np.kron(plans.mean(axis=0), stocking), np.tile(reacting, len(rows)) / len(rows)],
            sparse.hstack([-sparse.kron(plans, np.eye(2)), sparse.kron(each, shipped)]),
            np.zeros(2 * len(rows)),
            sparse.hstack([sparse.csr_array((rows.size, 2 * count)), sparse.kron(each, met)]),
            rows.ravel(),
            [*np.broadcast_to(stock, (2 * count, 2)), *[(0, None)] * (9 * len(rows))],
        )

    def table(rows):
        return dict(zip(regions, rows.T.tolist(), strict=True))

    on_mean, shared = solve(demands.mean(axis=0)[None], np.ones((1, 1))).x[:2], np.ones((n, 1))
    problem = {
        "names": ["stock 1", "stock 2", *(f"{source} to {region}" for source in "12x" for region in regions)],
        "cost": [*stocking, *reacting],
        "lower": 0,
        "A_ub": np.c_[-np.eye(2), shipped].tolist(),
        "b_ub": [0, 0],
        "A_eq": np.c_[np.zeros((3, 2)), met].tolist(),
        "b_eq": regions,
    }
    return Case(
        "two depots, 1,000 outcomes",
        problem,
        {"kind": "discrete", "values": table(demands), "probabilities": [1 / n] * n},
        lambda random, count: table(random.choice(demands, count)),
        (
            solve(demands, np.eye(n)).fun,
            solve(demands, shared).fun,
            solve(demands, shared, np.c_[on_mean, on_mean]).fun,
        ),
    )


def coverage(case, n, runs):
    """With no `n`, the distribution itself is sent."""
    hindsight, best, on_mean = case.objectives
    truths, held = np.array([best - hindsight, on_mean - best, hindsight - on_mean]), []
    for run in range(runs):
        if n:
            source = {"outcomes": case.table(np.random.default_rng([n, run]), n)}
        else:
            source = {"distribution": case.distribution, "scenarios": DRAWS, "seed": run}
        reply = covregret.two_stage(case.problem, first_stage=["stock*"], **source)
        low, high = np.transpose([getattr(reply, figure).interval for figure in FIGURES])
        held.append((low - 1e-9 <= truths) & (truths <= high + 1e-9))
    return np.mean(held, axis=0)


def cases():
    return [newsvendor("normal", 20, 4), newsvendor("lognormal", 60, 19), depots()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    runs, least = parser.parse_args().runs, 1.0
    # So many small problems repay loading the compiled solver.
    choice.LEAST_KERNEL_WORK = 0
    header("problem", "from", *(f"`{figure}`" for figure in FIGURES))
    for case, n in product(cases(), (50, 250, None)):
        shares = coverage(case, n, runs)
        row(case.name, f"{n} rows" if n else f"{DRAWS} draws", *map("{:.3f}".format, shares))
        least = min(least, *shares)
    sys.exit(bool(least < TARGET))
