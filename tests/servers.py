"""Real servers on loopback."""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import httpx
import psutil

ROOT = Path(__file__).parent.parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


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
