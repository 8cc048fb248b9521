"""One request's trouble stays its own. benchmarks/load.py measures how promptly."""

import http.client
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import numpy as np
import psutil
import pytest

from cells import hard_milp, hard_row
from oracles import BEST, COSTS, PICK_ONE
from servers import serving, wait_for

EASY = {"problem": PICK_ONE, "costs": COSTS}


@pytest.fixture(scope="module")
def small():
    with serving(processes=1, max_requests=3, max_in_flight_mb=1) as server:
        yield server


@pytest.fixture
def idle(small):
    """With its one worker free before the test, and again after it."""
    assert small.http.post("/regret/problem", json=EASY).is_success
    yield small
    wait_for(lambda: small.metric("covregret_workers_busy") == small.metric("covregret_queue") == 0)
    assert small.http.post("/regret/problem", json=EASY | {"time_limit": 30}).json()["regret"]["estimate"] == -0.5


def started(server, fields, route="/regret/problem", length=None):
    """A connection whose reply has not been read."""
    connection, body = http.client.HTTPConnection(server.url.removeprefix("http://"), timeout=60), json.dumps(fields)
    connection.request("POST", route, body, {"Content-Length": length or len(body)})
    return closing(connection)


def at_work(server):
    wait_for(lambda: server.metric("covregret_workers_busy") == 1)
    return wait_for(lambda: next((each for each in server.workers() if each.cpu_percent(0.05) > 0), None))


@pytest.mark.parametrize(
    ("route", "more"),
    [
        ("/regret/problem", {}),
        ("/saa", {}),
        ("/regret/archive", {"decisions": np.zeros_like(hard_milp()["costs"]).tolist()}),
        ("/regret/rolling", {"window": 2}),
        ("/compare", {"policies": {"a": {"predicted_costs": hard_milp()["costs"]}}}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_time_limit_holds_on_every_route_that_solves(idle, route, more):
    reply = idle.http.post(route, json=hard_milp() | more | {"time_limit": 0.3})
    assert (reply.status_code, reply.json()["code"]) == (422, "time_limit")


def test_a_hung_worker_is_killed_at_the_time_limit(idle):
    with started(idle, hard_milp() | {"time_limit": 1}) as connection:
        (worker := at_work(idle)).suspend()
        assert json.load(connection.getresponse())["code"] == "time_limit"
    wait_for(lambda: not worker.is_running())


def test_a_hard_problem_holds_up_no_small_request_and_stops_when_its_caller_hangs_up(idle):
    with started(idle, hard_milp()):
        worker = at_work(idle)
        assert idle.http.get("/ready").is_success
        assert idle.http.post("/regret/archive", json={"costs": COSTS, "decisions": BEST}).is_success
        assert idle.http.post("/regret/problem", json=EASY).is_success
        assert idle.http.post("/inspect", files={"costs": "a,b\n1,2\n3,4\n"}).is_success
    wait_for(lambda: not worker.is_running())


def test_a_worker_that_dies_costs_one_request(idle):
    with started(idle, hard_milp()) as doomed:
        at_work(idle).kill()
        assert json.load(doomed.getresponse())["code"] == "unavailable"


def test_a_worker_that_dies_while_idle_costs_none(idle):
    for worker in idle.workers():
        worker.kill()
        wait_for(lambda worker=worker: not worker.is_running())
    assert idle.http.post("/regret/problem", json=EASY).is_success


def test_waiting_for_a_worker_ends_as_busy(idle):
    with started(idle, hard_milp()):
        at_work(idle)
        reply = idle.http.post("/regret/problem", json=hard_milp() | {"time_limit": 4})
    assert (reply.status_code, reply.json()["code"], reply.headers["retry-after"]) == (503, "busy", "1")


def busy(server, fields):
    reply = server.http.post("/regret/archive", json=fields)
    return reply.status_code == 503 and (reply.json()["code"], reply.headers["retry-after"]) == ("busy", "1")


def test_admission_is_bounded_in_requests(idle):
    with started(idle, hard_milp()), started(idle, hard_milp()), started(idle, hard_milp()):
        wait_for(lambda: idle.metric("covregret_queue") + idle.metric("covregret_workers_busy") == 3)
        assert busy(idle, {"costs": COSTS, "decisions": BEST})
        assert idle.http.get("/health").is_success
        assert idle.http.get("/monitors").is_success


def test_admission_is_bounded_in_bytes(idle):
    large = {"costs": COSTS * 3000, "decisions": BEST * 3000}
    with started(idle, {}, length=2**20):
        wait_for(lambda: busy(idle, large))
        assert not busy(idle, {"costs": COSTS, "decisions": BEST})
    wait_for(lambda: not busy(idle, large))


def test_sigterm_finishes_what_is_in_flight_and_leaves_no_process_or_file(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(folder := tmp_path_factory.mktemp("t")))
    with serving(processes=1) as server, ThreadPoolExecutor() as threads:
        reply = threads.submit(server.http.post, "/saa", json=EASY | {"costs": COSTS * 50})
        wait_for(lambda: server.metric("covregret_workers_busy") == 1)
        family = psutil.Process(server.process.pid).children(recursive=True)
        for process in [server.process, *family]:  # as a terminal or an init system does
            os.kill(process.pid, signal.SIGTERM)
        assert reply.result().json()["saa"]["estimate"] == pytest.approx(-0.5)
        server.process.wait(20)
        wait_for(lambda: not any(process.is_running() and process.status() != "zombie" for process in family))
        assert "leaked" not in server.log.read_text() and not list(folder.glob("pymp-*"))


def test_slow_appends_hold_up_no_other_monitor(idle):
    hard = hard_row()
    idle.http.put("/monitors/hard", json={"problem": hard["problem"]}).raise_for_status()
    idle.http.put("/monitors/easy", json={"problem": PICK_ONE}).raise_for_status()
    slow = partial(started, idle, {"costs": hard["costs"]}, "/monitors/hard/rows")
    with started(idle, hard_milp()), slow(), slow():
        wait_for(lambda: idle.metric("covregret_workers_busy") == 3)
        assert idle.http.post("/monitors/easy/rows", json={"costs": [1, 2]}).json()["rows"] == 1
