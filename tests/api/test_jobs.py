"""A job gives what the plain request gives, from any replica, and never hangs in the air."""

import json
import sqlite3
import threading
import time
from contextlib import closing

import pytest

from cells import hard_milp
from covregret.api.jobs import store
from covregret.api.settings import Settings
from covregret.monitors.storage.database import connected, writing
from oracles import COSTS, PICK_ONE
from servers import serving, wait_for

EASY = {"problem": PICK_ONE, "costs": COSTS}
ASYNC = {"Prefer": "wait=10, Respond-Async"}


def submit(server, fields, route="/regret/problem"):
    reply = server.http.post(route, json=fields, headers=ASYNC)
    assert reply.status_code == 202, reply.text
    assert reply.json() == {"id": reply.headers["location"].removeprefix("/jobs/"), "status": "queued"}
    return reply.headers["location"]


def once(server, job, status):
    return wait_for(lambda: (found := server.http.get(job).json()).get("status") == status and found)


def with_decisions(rows):
    """About 400 bytes of reply for each row."""
    problem, draws = {"lower": 0, "upper": 1}, {"mean": [0] * 100, "std": 1}
    return {"problem": problem, "distribution": draws, "scenarios": rows, "return_decisions": True}


@pytest.fixture(scope="module")
def replicas(postgres):
    settings = {"database_url": postgres.new_database(), "processes": 1, "max_jobs": 3, "max_results_mb": 4}
    with serving(**settings) as one, serving(**settings) as other:
        yield one, other


def test_another_replica_gives_the_result_whole_and_results_are_limited_in_size(replicas):
    one, other = replicas
    fields = with_decisions(8192)
    found, plain = once(other, job := submit(one, fields), "done"), one.http.post("/regret/problem", json=fields)
    assert len(plain.content) > 2 * store.PART
    assert found["result"] | {"seconds": 0} == plain.json() | {"seconds": 0}
    assert found["error"] is None and found["done"] == found["total"] > 0
    error = once(one, second := submit(other, fields), "failed")["error"]
    assert error["status"] == 413 and "COVREGRET_MAX_RESULTS_MB" in error["detail"]
    assert [other.http.delete(each).status_code for each in (job, second, job)] == [204, 204, 404]
    assert one.http.get(job).json()["code"] == "not_found"
    assert job.rpartition("-")[2] not in one.log.read_text() + other.log.read_text()


def test_a_refusal_is_the_usual_one_and_jobs_are_limited_in_number(replicas):
    one, other = replicas
    unbounded = {"problem": {}, "costs": COSTS}
    jobs = [submit(one, unbounded) for _ in range(3)]
    refusal = other.http.post("/saa", json=EASY, headers=ASYNC)
    assert (refusal.status_code, refusal.headers["retry-after"]) == (503, "1") and "MAX_JOBS" in refusal.text
    for job in jobs:
        found = once(other, job, "failed")
        assert (found["result"], found["error"]) == (None, one.http.post("/regret/problem", json=unbounded).json())
        other.http.delete(job)


def test_another_replica_stops_a_job_and_the_next_has_its_whole_time_limit(replicas):
    one, other = replicas
    once(other, first := submit(one, hard_milp()), "running")
    second = submit(one, hard_milp() | {"time_limit": 4})
    wait_for(lambda: one.metric("covregret_queue") == 1)
    time.sleep(1.2)  # with its trial, past its time limit
    once(other, second, "queued")
    assert other.http.delete(first).status_code == 204
    once(other, second, "running")
    other.http.delete(second)
    wait_for(lambda: one.metric("covregret_workers_busy") == 0)


def test_a_job_whose_worker_dies_fails(replicas):
    one, other = replicas
    once(other, job := submit(one, hard_milp()), "running")
    for worker in one.workers():
        worker.kill()
    assert once(other, job, "failed")["error"]["code"] == "unavailable"
    other.http.delete(job)


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_the_jobs_of_a_server_that_ends_fail(tmp_path, monkeypatch, ending):
    url = f"sqlite:///{tmp_path}/jobs.db"
    with serving(database_url=url, processes=1, max_requests=6) as server:
        jobs = [submit(server, hard_milp()) for _ in range(3)]
        assert server.http.post("/saa", json=EASY, headers=ASYNC).json()["code"] == "busy"
        assert server.http.post("/inspect", json={"costs": COSTS}).is_success
        once(server, jobs[0], "running")
        getattr(server.process, ending)()
        server.process.wait(30)
    if ending == "kill":
        monkeypatch.setattr(store, "DOUBT_SECONDS", 0)
        monkeypatch.setattr(store, "LAST_CALL_SECONDS", 0)
    stored = [store.JobStore(Settings(database_url=url)).read(job.removeprefix("/jobs/")) for job in jobs]
    assert {(each.status, json.loads(each.error)["code"]) for each in stored} == {("failed", "unavailable")}


def test_a_job_outlives_a_long_write_that_silences_its_server_and_then_expires(tmp_path, monkeypatch):
    settings = {"database_url": f"sqlite:///{tmp_path}/jobs.db", "job_hours": 2 / 3600}
    monkeypatch.setattr(store, "DOUBT_SECONDS", 1)
    jobs = store.JobStore(Settings(**settings))
    database = sqlite3.connect(tmp_path / "jobs.db", check_same_thread=False)
    with serving(**settings, processes=1) as server, closing(database):
        once(server, job := submit(server, hard_milp()), "running")
        database.execute("BEGIN IMMEDIATE")
        time.sleep(1.5)
        threading.Timer(0.5, database.rollback).start()
        assert jobs.read(job.removeprefix("/jobs/")).status == "running"
        server.http.delete(job)
        once(server, job := submit(server, EASY), "done")
        once(server, job, 404)
        jobs.tidy()
        assert [database.execute(f"SELECT * FROM {table}").fetchall() for table in ("jobs", "job_parts")] == [[], []]


@pytest.mark.parametrize("job", ["saa-" + "0" * 32, "%00", "x" * 5000], ids=range(3))
def test_an_unknown_job_is_not_found(server, job):
    assert server.http.get(f"/jobs/{job}").status_code == server.http.delete(f"/jobs/{job}").status_code == 404


def test_a_locked_database_is_waited_for_only_until_the_time_limit(new_database):
    store.JobStore(Settings(database_url=(url := new_database()))).add("saa-" + "0" * 32)
    with serving(database_url=url, processes=1, time_limit=0.5) as server, connected(url) as held, writing(held):
        held.exec_driver_sql("UPDATE jobs SET done = 1")
        refusal = server.http.delete("/jobs/saa-" + "0" * 32, timeout=20).json()
    assert refusal["code"] == "unavailable"
    assert "locked by another writer" in refusal["detail"] or not url.startswith("sqlite")
