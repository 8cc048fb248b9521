import json

import pytest

import covregret
from changing_trials import ChangingRecipe
from harness import cluster
from servers import serving


def test_a_cluster_gives_the_local_figures_through_a_workers_death_and_is_unavailable_without_its_scheduler(
    server, random, no_proxy
):
    problem = {"kind": "knapsack", "weights": random.uniform(1, 9, (2, 10)).tolist(), "capacity": [25, 25]}
    request = {"problem": problem, "costs": random.uniform(1, 9, (20_000, 10)).tolist()}

    changing = ChangingRecipe("changing_blend", size=3, seed=1, rows=210, shuffled=True)
    # An uncertain entry keeps the rows from the compiled solver, which needs no cluster.
    depot = {"names": ["order", "short", "left"], "cost": [0, 4, 1], "lower": 0, "b_eq": ["demand"]}
    depot["A_eq"] = [[1, {"column": "demand", "times": 0.001, "plus": 1}, -1]]
    staged = {"problem": depot, "outcomes": {"demand": random.gamma(4, 25, 300).tolist()}, "first_stage": ["order"]}

    def ending(remote, victim):
        """The last event of a request during which the victim is killed."""
        with remote.http.stream(
            "POST", "/regret/problem", json=request, headers={"Accept": "text/event-stream"}
        ) as reply:
            events = (json.loads(line[6:]) for line in reply.iter_lines() if line.startswith("data: "))
            first = next(events)
            assert first["done"] < first["total"]
            victim.kill()
            return list(events)[-1]

    with cluster() as (address, (scheduler, worker, _)), serving(dask_address=address, processes=1) as remote:
        with covregret.Client(remote.url) as client:
            changing.check(client)
        there = remote.http.post("/regret/two-stage", json=staged).json()
        assert there["vss"]["estimate"] == pytest.approx(covregret.two_stage(**staged).vss.estimate)
        assert ending(remote, worker) == server.http.post("/regret/problem", json=request).json()
        assert ending(remote, scheduler)["code"] == "unavailable"
        reply = remote.http.post("/regret/problem", json=request)
        assert (reply.status_code, reply.headers["retry-after"]) == (503, "1")
        # This shows that their rows went there too.
        assert remote.http.post("/regret/two-stage", json=staged).status_code == 503
        with covregret.Client(remote.url, retries=0) as client, pytest.raises(covregret.UnavailableError):
            changing.check(client)
