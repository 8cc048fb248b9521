"""Nothing lost and nothing twice, on both databases."""

import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import numpy as np
import psutil
import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

import covregret
from covregret.api.jobs.store import JobStore
from covregret.api.settings import Settings
from covregret.monitors import operations
from covregret.monitors.storage.database import connected, parse_url
from covregret.monitors.storage.schema import FORMAT, METADATA
from covregret.questions import problem
from servers import POSTGRES, ROOT, running_postgres, serving, wait_for
from stored_fixtures import COSTS, DAYS, FREIGHT, JOB, PICK_ONE, PLAN, RESULT, TAKEN, freight, opened


def append(server, number, size=3):
    """Batch `number` can be told from any other by its first column."""
    body = {"costs": [[number, row] for row in range(size)]}
    return server.http.post("/monitors/m/rows", json=body, headers={"Idempotency-Key": str(number)})


def stored_batches(server, size=3):
    """In order. Checks that each is whole, and that the running sums are those of the rows."""
    page = server.http.get("/monitors/m/rows", params={"limit": 100_000}).json()
    costs = np.array(page["costs"]).reshape(-1, size, 2)
    assert (costs[:, :, 0] == costs[:, :1, 0]).all() and (costs[:, :, 1] == np.arange(size)).all()
    covariance = np.trace(np.cov(page["costs"], page["decisions"], rowvar=False, ddof=0)[:2, 2:])
    assert server.http.get("/monitors/m").json()["overall"]["covariance"]["estimate"] == pytest.approx(covariance)
    return costs[:, 0, 0].astype(int).tolist()


def test_two_replicas_take_each_batch_once(new_database):
    url = new_database()
    with serving(database_url=url, processes=3) as one, serving(database_url=url, processes=3) as other:
        with ThreadPoolExecutor(8) as pool:
            made = pool.map(lambda each: each.http.put("/monitors/m", json={"problem": PICK_ONE}), [one, other] * 3)
            assert sorted(reply.status_code for reply in made) == [200] * 5 + [201]
            replies = list(pool.map(append, [one, other] * 60, [turn // 2 for turn in range(120)]))
        assert {reply.status_code for reply in replies} == {200}
        assert sorted(stored_batches(one)) == list(range(60))
        assert append(other, 5, size=4).status_code == 409


def test_what_was_acknowledged_survives_kills_in_the_middle_of_writes(new_database, random):
    url, acknowledged, size = new_database(), set(), 600

    def write(server, first):
        with suppress(httpx.TransportError):
            for number in range(first, first + 1000):
                if append(server, number, size).is_success:
                    acknowledged.add(number)

    with serving(database_url=url, processes=2) as server:
        server.http.put("/monitors/m", json={"problem": PICK_ONE})
        writers = [threading.Thread(target=write, args=(server, first)) for first in (0, 1000)]
        for writer in writers:
            writer.start()
        for last in [False] * 5 + [True]:
            wanted = len(acknowledged) + 2
            wait_for(lambda wanted=wanted: len(acknowledged) >= wanted)
            time.sleep(random.uniform(0, 0.03))
            for process in server.workers() + [server.process] * last:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        for writer in writers:
            writer.join()
    with serving(database_url=url, processes=1) as server:
        assert acknowledged <= set(stored_batches(server, size))
        tried = [*range(max(n for n in acknowledged if n < 1000) + 2), *range(1000, max(1000, *acknowledged) + 2)]
        assert all(append(server, number, size).is_success for number in tried)
        stored = stored_batches(server, size)
        assert set(tried) <= set(stored) and len(stored) == len(set(stored))


def test_processes_that_start_together_migrate_once_to_the_declared_tables(new_database):
    url = new_database()
    code = (
        "import sys, alembic.command; from covregret.monitors import operations; print(flush=True); input();"
        "operations.create(sys.argv[1], sys.argv[2], {})"
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    starters = [subprocess.Popen([sys.executable, "-c", code, url, name], **pipes) for name in "abc"]
    for starter in starters:
        starter.stdout.readline()
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda starter: starter.communicate(b"\n"), starters))
    assert [entry.name for entry in operations.listing(url).monitors] == ["a", "b", "c"]
    with connected(url) as connection:
        assert compare_metadata(MigrationContext.configure(connection), METADATA) == []


def assert_only_monitors_are_down(server, says):
    refusal = append(server, 99, size=5000)
    assert (refusal.status_code, refusal.json()["code"], refusal.headers["retry-after"]) == (503, "unavailable", "1")
    assert says in refusal.json()["detail"]
    assert server.http.post("/regret/problem", json=problem.QUESTION.example).is_success
    assert server.http.get("/ready").is_success


def test_a_database_from_a_newer_release_is_refused_untouched(new_database):
    url = new_database()
    engine = sa.create_engine(parse_url(url), poolclass=sa.NullPool)
    with engine.begin() as connection:
        connection.exec_driver_sql("CREATE TABLE alembic_version (version_num TEXT)")
        connection.exec_driver_sql("INSERT INTO alembic_version VALUES ('999')")

    def contents():
        return sa.inspect(engine).get_table_names(), url.startswith("sqlite") and (
            ROOT / engine.url.database
        ).read_bytes()

    before = contents()
    with serving(database_url=url, processes=1) as server:
        assert_only_monitors_are_down(server, "newer release")
        assert server.metric("covregret_database_up") == 0
        assert "newer release" in server.log.read_text()
    assert contents() == before


@pytest.mark.skipif(not POSTGRES, reason="needs PostgreSQL's initdb on PATH")
def test_the_service_starts_and_goes_on_while_postgres_is_down():
    with running_postgres() as postgres:
        url = postgres.new_database().replace("covregret@", "covregret:hunter2@")
        postgres.stop()
        with serving(database_url=url, processes=1) as server:
            assert_only_monitors_are_down(server, "check that it runs")
            postgres.start()
            server.http.put("/monitors/m", json={"problem": PICK_ONE})
            assert append(server, 1).is_success
            postgres.stop()
            assert_only_monitors_are_down(server, "check that it runs")
            postgres.start()
            assert stored_batches(server) == [1]
            assert "hunter2" not in server.log.read_text()


@pytest.mark.skipif(sys.platform != "linux", reason="limits the size of another process's files")
def test_a_full_disk_loses_nothing():
    with serving(processes=1) as server:
        server.http.put("/monitors/m", json={"problem": PICK_ONE})
        append(server, 1)
        worker = max(server.workers(), key=lambda each: (each.create_time(), each.pid))  # the monitors' starts last
        worker.rlimit(psutil.RLIMIT_FSIZE, (100_000, psutil.RLIM_INFINITY))
        assert_only_monitors_are_down(server, "disk")
        worker.rlimit(psutil.RLIMIT_FSIZE, (psutil.RLIM_INFINITY,) * 2)
        assert append(server, 99).is_success
        assert stored_batches(server) == [1, 99]


@pytest.mark.skipif(sys.platform != "linux", reason="XDG_DATA_HOME is Linux's data folder")
def test_the_default_database_is_made_on_first_use(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    with serving(database_url="", processes=1) as server:
        assert server.http.get("/monitors").json()["monitors"] == []
        assert not any(tmp_path.iterdir())
        server.http.put("/monitors/m", json={})
    assert (tmp_path / "covregret/monitors.db").exists()


@pytest.mark.parametrize("url", ["mysql://user:hunter2@127.0.0.1/db", "sqlite://", "hunter2"])
def test_a_url_that_could_keep_nothing_stops_the_start(url):
    environment = os.environ | {"COVREGRET_DATABASE_URL": url}
    done = subprocess.run([sys.executable, "-m", "covregret", "serve"], env=environment, capture_output=True, text=True)
    assert done.returncode == 1 and "COVREGRET_DATABASE_URL" in done.stderr and "hunter2" not in done.stderr


@pytest.mark.parametrize("stored_format", range(1, int(FORMAT) + 1))
def test_a_database_of_every_format_opens_whole(new_database, stored_format):
    url, best = opened(stored_format, new_database()), np.eye(2)[(COSTS[:, 0] > COSTS[:, 1]).astype(int)]
    empty, listed = operations.listing(url).monitors[:2]
    assert (empty.name, empty.rows, listed.name, listed.rows) == ("empty", 0, "freight", 500)
    assert operations.create(url, "freight", FREIGHT)[1] is False
    page = operations.export(url, "freight", {})
    assert (page.columns, page.labels, page.costs) == (["rail", "road"], DAYS[:500], COSTS[:500].tolist())
    assert np.array_equal(np.vecdot(page.decisions, page.costs), COSTS[:500].min(axis=1))
    assert page.taken == TAKEN[:500].tolist()
    with pytest.raises(covregret.ConflictError):
        operations.append(url, "freight", {"costs": [1, 2]}, "first")
    reply = operations.append(url, "freight", {"costs": COSTS[500], "taken": TAKEN[500]}, "next")
    assert reply.alarm == listed.alarm and reply.alarm.since == DAYS[reply.alarm.since_row]
    assert reply.alarm.since_row == 125 or stored_format > 1
    assert reply.overall.regret.estimate == pytest.approx(COSTS.min(axis=1).mean() - COSTS.mean(axis=0).min())
    assert reply.taken_regret.estimate == pytest.approx(np.vecdot(COSTS, best - TAKEN).mean())
    assert operations.remove_row(url, "freight", 500).alarm.active
    assert operations.create(url, "new", {})[1]
    if stored_format > 1:
        plan, jobs = operations.export(url, "plan", {}), JobStore(Settings(database_url=url, job_hours=1e6))
        assert (plan.labels, plan.known) == (DAYS[:1] + DAYS[2:5], [[1]] * 4)
        assert operations.create(url, "plan", {"model_file": PLAN})[0].taken_regret.estimate == -0.5 / 4
        assert (jobs.read(JOB).status, jobs.part(JOB, 0)) == ("done", RESULT)
    with connected(url) as connection:
        assert compare_metadata(MigrationContext.configure(connection), METADATA) == []


@pytest.mark.parametrize("stored_format", range(1, int(FORMAT) + 1))
def test_stored_keys_and_acknowledgements_hold_and_a_silenced_alarm_rings(postgres, stored_format):
    url = opened(stored_format, postgres.new_database())
    assert operations.append(url, "freight", freight(slice(300)), "first").rows == 500
    assert not operations.remove_row(url, "seen to", 0).alarm.active
    gappy = operations.read(url, "gappy")
    assert (gappy.alarm.active, gappy.faulty_rows, gappy.taken_regret.estimate) == (True, 60, pytest.approx(-0.9))
