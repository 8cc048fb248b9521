import json

from harness import cluster
from servers import serving


def test_a_cluster_gives_the_local_figures_through_a_workers_death_and_is_unavailable_without_its_scheduler(
    server, random
):
    problem = {"kind": "knapsack", "weights": random.uniform(1, 9, (2, 10)).tolist(), "capacity": [25, 25]}
    request = {"problem": problem, "costs": random.uniform(1, 9, (20_000, 10)).tolist()}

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
        assert ending(remote, worker) == server.http.post("/regret/problem", json=request).json()
        assert ending(remote, scheduler)["code"] == "unavailable"
        reply = remote.http.post("/regret/problem", json=request)
        assert (reply.status_code, reply.headers["retry-after"]) == (503, "1")
