"""PostgreSQL as it is run in earnest: behind a pooler, on several hosts, with other defaults, and hung."""

import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
import psycopg
import pytest

from covregret import UnavailableError
from covregret.api.jobs.store import JobStore
from covregret.api.settings import Settings
from covregret.monitors import operations
from covregret.monitors.storage.database import connected, parse_url, writing
from harness import free_port
from oracles import COSTS, PICK_ONE
from servers import serving, wait_for

PGBOUNCER = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")


def assert_concurrent_appends_all_land(url):
    operations.create(url, "m", {"problem": PICK_ONE})
    with ThreadPoolExecutor(8) as threads:
        list(threads.map(lambda n: operations.append(url, "m", {"costs": [[n, 1]] * 8}, str(n)), range(32)))
    assert sorted(row[0] for row in operations.export(url, "m", {}).costs) == sorted(list(range(32)) * 8)


@pytest.mark.parametrize("level", ["repeatable read", "serializable"])
def test_the_servers_default_isolation_does_not_matter(postgres, level):
    url = postgres.new_database()
    with psycopg.connect(url, autocommit=True) as connection:
        connection.execute(f"ALTER DATABASE {connection.info.dbname} SET default_transaction_isolation = '{level}'")
    assert_concurrent_appends_all_land(url)


@pytest.fixture
def pooled(postgres):
    """A new database's URL through PgBouncer, which has two connections to share."""
    if not PGBOUNCER:
        pytest.skip("needs pgbouncer")
    port = free_port()
    url = postgres.new_database().replace(f":{postgres.port}/", f":{port}/")
    with tempfile.TemporaryDirectory() as folder:
        Path(folder).chmod(0o755)
        Path(folder, "pgbouncer.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={postgres.port} user=covregret\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 2\n"
        )

        def listens():
            with suppress(psycopg.OperationalError), psycopg.connect(url):
                return True

        with subprocess.Popen([PGBOUNCER, "-q", "pgbouncer.ini"], cwd=folder, user=postgres.user) as process:
            try:
                wait_for(listens)
                yield url
            finally:
                process.kill()


def test_monitors_and_jobs_work_behind_pgbouncer(pooled):
    assert_concurrent_appends_all_land(pooled)
    jobs, result = JobStore(Settings(database_url=pooled)), bytes(range(256)) * 2**15
    for job in "ab":
        jobs.add(job)
        jobs.finish(job, result, 1)
        assert b"".join(jobs.part(job, number) for number in range(8)) == result


@pytest.mark.parametrize("form", ["{a},{b}/{name}", "/{name}?host={a}&host={b}"])
def test_a_url_may_list_hosts_of_which_the_first_is_down(postgres, form):
    hosts = {"a": f"127.0.0.1:{free_port()}", "b": f"127.0.0.1:{postgres.port}"}
    url = "postgresql://covregret:a,b@" + form.format(name=postgres.new_database().rpartition("/")[2], **hosts)
    assert operations.create(url, "m", {})[1]


def test_a_list_of_hosts_is_read_as_libpq_reads_it():
    text = "postgresql://user:a%2Cb@one:5433,[::1]:5434,three:5435/db?sslmode=require"
    url, expected = parse_url(text), psycopg.conninfo.conninfo_to_dict(text)
    assert {"user": url.username, "password": url.password, "dbname": url.database, **url.query} == expected


@contextmanager
def hung(postgres):
    parent = psutil.Process(int(Path(postgres.folder, "postmaster.pid").read_text().split()[0]))
    family = [parent, *parent.children()]
    try:
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        yield
    finally:
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.resume()


def test_a_server_that_hangs_behind_a_pooler_is_unavailable_and_not_a_slow_request(postgres, pooled):
    operations.create(pooled, "m", {"problem": PICK_ONE})
    with hung(postgres), pytest.raises(UnavailableError, match="NoAnswer"):
        operations.append(pooled, "m", {"costs": COSTS, "time_limit": 0.5}, None)


def test_waiting_for_a_lock_ends_as_unavailable(new_database):
    operations.create(url := new_database(), "m", {"problem": PICK_ONE})
    with connected(url) as connection, writing(connection):
        connection.exec_driver_sql("UPDATE monitor_states SET revision = revision")
        with pytest.raises(UnavailableError):
            operations.append(url, "m", {"costs": COSTS, "time_limit": 2}, None)


def test_a_hung_server_stalls_no_analysis(postgres):
    with serving(database_url=postgres.new_database(), processes=1, max_requests=3, time_limit=2) as server:
        with hung(postgres), ThreadPoolExecutor() as threads:
            stuck = [threads.submit(server.http.get, "/monitors") for _ in range(3)]
            job = threads.submit(server.http.post, "/saa", json={}, headers={"Prefer": "respond-async"})
            wait_for(lambda: len(server.workers()) == 3)
            assert server.http.post("/regret/problem", json={"problem": PICK_ONE, "costs": COSTS}).is_success
            assert {(each.result().status_code, each.result().headers["retry-after"]) for each in stuck} == {(503, "1")}
            assert job.result().json()["code"] == "unavailable"
        assert wait_for(lambda: server.http.get("/monitors").is_success)
