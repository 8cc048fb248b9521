"""How time and memory grow with the size of the job."""

import threading
import time
import tracemalloc
from functools import partial

import numpy as np
from scipy import sparse

import covregret
from harness import baseline, encoded, header, ours, row, shown, side_by_side

random = np.random.default_rng(0)


def portfolio(d):
    returns = 0.008 + random.normal(0, 0.04, (1000, 1)) + random.normal(0, 0.05, (1000, d))
    return partial(covregret.from_problem, {"kind": "portfolio", "risk_aversion": 5}, returns)


def sparse_lp(d):
    """Each variable is in three of d/5 nearby constraints."""
    rows = (np.arange(d).repeat(3) // 5 + random.integers(0, 10, 3 * d)) % (d // 5)
    matrix = sparse.coo_array((random.uniform(0.5, 1.5, 3 * d), (rows, np.arange(d).repeat(3))), shape=(d // 5, d))
    costs = -random.uniform(0.5, 1.5, d) + random.normal(0, 0.1, (32, d))
    return partial(covregret.from_problem, {"A_ub": matrix, "b_ub": np.full(d // 5, 4), "lower": 0, "upper": 1}, costs)


def wide_archive(d):
    costs = random.normal(size=(500, d))
    return partial(covregret.from_archive, costs, (costs < 0) * 2.0)


def allocated(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.0f} MB"


def peak_growth(service, body):
    service.post("/regret/archive", encoded(costs=np.eye(400), decisions=1 - np.eye(400)))
    sizes = [service.memory()]
    request = threading.Thread(target=service.post, args=("/regret/archive", body))
    request.start()
    while request.is_alive():
        sizes.append(service.memory())
        time.sleep(0.002)
    return max(sizes) - sizes[0]


if __name__ == "__main__":
    header("work", "d", "time", "against a tenth of d", "peak in arrays")
    for work, build, d in (
        ("long-only portfolio, 1,000 rows", portfolio, 500),
        ("sparse LP, 32 rows", sparse_lp, 10_000),
        ("archive, 500 rows", wide_archive, 20_000),
    ):
        large = build(d)
        full, tenth = side_by_side(3, large, build(d // 10))
        row(work, f"{d:,}", shown(full), f"{full / tenth:.0f}×", allocated(large))

    costs = random.normal(size=(78_000, 50))
    body = encoded(costs=costs, decisions=np.eye(50)[costs.argmin(axis=1)])
    with ours() as mine, baseline() as theirs:
        growth = [peak_growth(service, body) for service in (mine, theirs)]
    print(
        f"\nA JSON archive of {len(body) / 1e6:.0f} MB raises resident memory "
        f"by {growth[0]:.0f} MB (baseline: {growth[1]:.0f} MB)."
    )
