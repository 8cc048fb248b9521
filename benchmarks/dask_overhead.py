"""What a Dask cluster adds to a request and to each block of rows, on loopback."""

import json
from functools import partial

import numpy as np

from cells import grid
from harness import cluster, encoded, header, ours, row, shown, side_by_side

random = np.random.default_rng(0)


def paths(blocks):
    return encoded(problem=grid(2)[0], costs=random.normal(1, 0.3, (8192 * blocks, 4)).round(3))


def knapsacks(blocks):
    problem = {"kind": "knapsack", "weights": random.uniform(1, 9, (3, 30)), "capacity": [75] * 3}
    return encoded(problem=problem, costs=random.uniform(1, 9, (16 * blocks, 30)))


if __name__ == "__main__":
    header("work", "local", "two Dask workers", "added")
    with cluster() as (address, _), ours() as local, ours(dask_address=address) as remote:
        added = []
        for work, body in (
            ("2 blocks of quick paths", paths(2)),
            ("66 blocks of quick paths", paths(66)),
            ("8 blocks of hard knapsacks", knapsacks(8)),
        ):
            calls = [partial(service.post, "/regret/problem", body) for service in (local, remote)]
            assert json.loads(calls[0]()) == json.loads(calls[1]())
            here, there = side_by_side(5, *calls)
            added.append(there - here)
            row(work, shown(here), shown(there), f"{1000 * added[-1]:.0f} ms")
    block = (added[1] - added[0]) / 64
    print(f"\nThat is {shown(block)} for each block, and {shown(added[0] - 2 * block)} for each solve of a table.")
