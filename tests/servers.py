"""Real servers on loopback."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil
import psycopg

from harness import free_port

ROOT = Path(__file__).parent.parent


def wait_for(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return found


@dataclass
class Server:
    url: str
    process: subprocess.Popen
    http: httpx.Client
    log: Path

    def answers(self):
        assert self.process.poll() is None, self.log.read_text()
        try:
            return self.http.get("/health").is_success
        except httpx.TransportError:
            return False

    def workers(self):
        """The children of the process that workers are forked from."""
        children = psutil.Process(self.process.pid).children()
        return [worker for child in children for worker in child.children()]

    def metric(self, series):
        lines = self.http.get("/metrics").text.splitlines()
        return next((float(line.split()[-1]) for line in lines if line.startswith(f"{series} ")), None)


@contextmanager
def serving(*flags, **settings):
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    with tempfile.TemporaryDirectory() as folder, httpx.Client(base_url=url, timeout=60, trust_env=False) as http:
        environment = {name: value for name, value in os.environ.items() if not name.startswith("COVREGRET_")}
        environment["COVREGRET_DATABASE_URL"] = f"sqlite:///{folder}/monitors.db"
        environment |= {f"COVREGRET_{name.upper()}": str(value) for name, value in settings.items()}
        log = Path(folder, "log")
        with log.open("w") as output:
            command = [sys.executable, "-m", "covregret", "serve", "--port", str(port), *flags]
            process = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
        try:
            server = Server(url, process, http, log)
            wait_for(server.answers)
            yield server
        finally:
            process.terminate()
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()
                raise


def _postgres_programs():
    """Debian keeps them off the PATH."""
    found = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
    return found and Path(found).resolve().parent


POSTGRES = _postgres_programs()


class Postgres:
    def __init__(self, folder):
        self.folder, self.port = folder, free_port()
        # It refuses to run as root.
        self.user = "nobody" if os.geteuid() == 0 else None
        if self.user:
            shutil.chown(folder, self.user)
        self._run("initdb", "--auth", "trust", "--username", "covregret", "--no-sync", "--encoding", "UTF8")

    def _run(self, program, *arguments):
        command = [POSTGRES / program, "--pgdata", self.folder, *arguments]
        subprocess.run(command, check=True, user=self.user, cwd=self.folder, stdout=subprocess.DEVNULL)

    def start(self):
        self._run("pg_ctl", "start", "--log", "log", "--options", f"-p {self.port} -h 127.0.0.1 -k ''")

    def stop(self):
        """As in a crash, with no checkpoint."""
        self._run("pg_ctl", "stop", "--mode", "immediate")

    def new_database(self):
        address, name = f"postgresql://covregret@127.0.0.1:{self.port}", f"test_{time.monotonic_ns()}"
        with psycopg.connect(f"{address}/postgres", autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name}")
        return f"{address}/{name}"


@contextmanager
def running_postgres():
    with tempfile.TemporaryDirectory() as folder:
        postgres = Postgres(folder)
        postgres.start()
        try:
            yield postgres
        finally:
            postgres.stop()
