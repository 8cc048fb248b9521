"""The service under a mixed load, beside a hard problem, and past its limits."""

import gzip
import json
import math
import statistics
import sys
import threading
import time
from collections import Counter, defaultdict
from concurrent.futures import ThreadPoolExecutor

import httpx
import numpy as np

from cells import grid, hard_milp, hard_row
from covregret.machine import usable_cores
from harness import encoded, header, ours, row, seconds, shown

CONNECTIONS, DURATION = 64, 60
random = np.random.default_rng(0)


def pick_one(n, d):
    costs = random.normal(size=(n, d))
    body = encoded(costs=costs, decisions=np.eye(d)[costs.argmin(axis=1)])
    return "/regret/archive", body, costs.min(axis=1).mean() - costs.mean(axis=0).min()


def paths(n):
    (problem, solve), costs = grid(4), random.uniform(0.5, 1.5, (n, 24))
    mean = costs.mean(axis=0)
    return (
        "/regret/problem",
        encoded(problem=problem, costs=costs),
        np.vecdot(costs, solve(costs)).mean() - mean @ solve(mean[None])[0],
    )


#: Each kind's share of the requests, its route, its body, and the regret or the code that it must get.
KINDS = {
    "archive 100 × 24": (0.6, *pick_one(100, 24)),
    "200 shortest paths": (0.2, *paths(200)),
    "archive of 10 MB": (0.02, *pick_one(8000, 50)),
    "broken JSON": (0.09, "/regret/archive", b'{"costs": [[1,', "malformed"),
    "unbounded problem": (0.09, "/regret/problem", encoded(problem={}, costs=[1, 2]), "unbounded"),
}


def connect(service):
    return httpx.Client(base_url=f"http://127.0.0.1:{service.port}", timeout=120, trust_env=False, verify=False)


def outcome(http, route, body, expected):
    try:
        reply = http.post(route, content=body).json()
    except httpx.HTTPError:
        return "lost"
    if "code" in reply:
        return "right" if reply["code"] == expected else "busy" if reply["code"] == "busy" else "wrong"
    return "right" if math.isclose(reply["regret"]["estimate"], expected, rel_tol=1e-9) else "wrong"


def mixed_load(service):
    results, end = defaultdict(list), time.monotonic() + DURATION

    def caller(seed):
        choices = np.random.default_rng(seed)
        with connect(service) as http:
            while (started := time.monotonic()) < end:
                kind = choices.choice(list(KINDS), p=[entry[0] for entry in KINDS.values()])
                results[kind].append((outcome(http, *KINDS[kind][1:]), time.monotonic() - started))

    with ThreadPoolExecutor(CONNECTIONS) as threads:
        callers, sizes = threads.map(caller, range(CONNECTIONS)), []
        while time.monotonic() < end:
            sizes.append(service.memory())
            time.sleep(0.5)
        list(callers)
    header("request", "right", "busy", "wrong", "lost", "median wait")
    for kind in KINDS:
        outcomes, waits = zip(*results[kind], strict=True)
        counts = Counter(outcomes)
        row(
            kind, *(f"{counts[name]:,}" for name in ("right", "busy", "wrong", "lost")), shown(statistics.median(waits))
        )
    medians = ", ".join(f"{np.median(quarter):.0f}" for quarter in np.array_split(sizes, 4))
    print(f"\nResident memory in each quarter of the run: {medians} MB.")
    return all(found in ("right", "busy") for pairs in results.values() for found, _ in pairs)


def promptness(service):
    def answered(code, route, **request):
        def call():
            with connect(service) as http:
                assert http.post(route, **request).json().get("code") == code

        return call

    header("wait", "longest", "target")
    limit, hard = 5, hard_milp()
    hard["costs"] *= 16
    solving = threading.Thread(target=answered("time_limit", "/regret/problem", json=hard | {"time_limit": limit}))
    solving.start()
    small, waits = KINDS["archive 100 × 24"][2], []
    with connect(service) as http:
        probes = (
            lambda: http.get("/health").raise_for_status(),
            lambda: http.post("/regret/archive", content=small).raise_for_status(),
            lambda: http.post("/regret/problem", content=KINDS["200 shortest paths"][2]).raise_for_status(),
        )
        while solving.is_alive():
            waits.append([seconds(probe) for probe in probes])
            time.sleep(0.05)
    for name, wait, target in zip(
        ("`/health`", "a small archive", "a small problem"), np.max(waits, axis=0), ("250 ms", "1 s", ""), strict=True
    ):
        row(f"{name}, while a hard MILP takes every core", shown(wait), target)
    late = [
        seconds(answered("time_limit", route, json=hard | {"time_limit": 1})) - 1
        for route in ("/regret/problem", "/saa")
    ]
    row("a reply after its `time_limit`", shown(max(late)), "2 s")
    bomb = gzip.compress(b"1\n" * 2**23) * 200
    draws = {"problem": {"lower": 0, "upper": 1}, "distribution": {"mean": [1, 2], "std": 1}, "scenarios": 10**12}
    for name, route, request in (
        ("a 3 GB table in a small gzip file", "/inspect", {"files": {"costs": bomb}}),
        ("a million levels of nesting", "/inspect", {"content": b"[" * 10**6}),
        ("10¹² scenarios", "/regret/problem", {"content": json.dumps(draws)}),
    ):
        row(f"the refusal of {name}", shown(seconds(answered("too_large", route, **request))), "2 s")


def short_work_beside(service, title, requests):
    """Times short requests until the first of the long `requests`, each a route and its fields, has ended."""
    with connect(service) as http, ThreadPoolExecutor(len(requests)) as threads:
        long_work = [threads.submit(http.post, route, **fields) for route, fields in requests]
        probes = (
            lambda: http.post("/monitors/easy/rows", json={"costs": [1, 2]}).raise_for_status(),
            lambda: http.post("/inspect", files={"costs": "a,b\n1,2\n3,4\n"}).raise_for_status(),
        )
        waits = []
        while not any(each.done() for each in long_work):
            time.sleep(0.2)
            waits.append([seconds(probe) for probe in probes])
    row(title, *(f"{shown(np.median(wait))}, {shown(wait.max())}" for wait in np.transpose(waits)))
    return [each.result() for each in long_work]


def crowded(service):
    hard, workers = hard_milp() | {"time_limit": 12}, usable_cores() + 2
    easy = {"A_eq": [[1, 1]], "b_eq": [1], "lower": 0}
    with connect(service) as http:
        for name, problem in (("hard", hard_row()["problem"]), ("easy", easy), ("backfill", easy)):
            http.put(f"/monitors/{name}", json={"problem": problem}).raise_for_status()
    analyses = [("/regret/problem", {"json": hard})] * 2 * workers
    appends = [("/monitors/hard/rows", {"json": {"costs": hard_row()["costs"], "time_limit": 12}})] * (workers + 1)
    backfill = [("/monitors/backfill/rows", {"content": encoded(costs=random.random((300_000, 2)))})]
    print()
    header("median and longest wait, beside", "a one-row append", "a small upload")
    short_work_beside(service, "twice as many hard MILPs as workers", analyses)
    short_work_beside(service, "those, and hard appends in all the monitors' workers", analyses + appends)
    short_work_beside(service, "a backfill of 300,000 rows, on SQLite", backfill)[0].raise_for_status()


if __name__ == "__main__":
    with ours() as service:
        sound = mixed_load(service)
        promptness(service)
        crowded(service)
    sys.exit(None if sound else "A request was lost or answered wrongly.")
