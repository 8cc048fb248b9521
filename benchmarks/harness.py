"""Servers on loopback, and timings taken side by side."""

import http.client
import json
import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil

HERE = Path(__file__).parent


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


class Service:
    def __init__(self, port, process):
        self.port, self.process = port, process
        self._connection = http.client.HTTPConnection("127.0.0.1", port)

    def post(self, route, body):
        return self.call("POST", route, body)

    def call(self, method, route, body, kind="application/json"):
        self._connection.request(method, route, body, {"Content-Type": kind})
        reply = self._connection.getresponse()
        content = reply.read()
        if reply.status >= 300:
            raise RuntimeError(content[:300])
        return content

    def reconnect(self):
        """A server closes a connection that stays idle."""
        self._connection.close()

    def memory(self):
        """Megabytes held by the server and its workers."""
        parent = psutil.Process(self.process.pid)
        return sum(process.memory_info().rss for process in [parent, *parent.children(recursive=True)]) / 1e6

    def answers(self):
        try:
            self._connection.request("GET", "/health")
            return bool(self._connection.getresponse().read())
        except OSError:
            self._connection.close()
            return False


@contextmanager
def _serving(arguments, settings):
    port = free_port()
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"COVREGRET_DATABASE_URL": f"sqlite:///{folder}/monitors.db"} | settings
        command = [sys.executable, "-m", *arguments, "--port", str(port)]
        process = subprocess.Popen(
            command, cwd=HERE, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        )
        try:
            service, deadline = Service(port, process), time.monotonic() + 60
            while not service.answers():
                if time.monotonic() > deadline or process.poll() is not None:
                    raise RuntimeError(f"{arguments[0]} did not start")
                time.sleep(0.1)
            yield service
        finally:
            process.terminate()
            process.wait()


def ours(**settings):
    return _serving(
        ["covregret", "serve"], {f"COVREGRET_{name.upper()}": str(value) for name, value in settings.items()}
    )


def under_uvicorn(*arguments):
    return _serving(["uvicorn", *arguments, "--timeout-keep-alive", "600"], {})


def baseline():
    return under_uvicorn("baseline:app")


def encoded(**fields):
    return json.dumps(fields, default=lambda array: array.tolist()).encode()


def seconds(call):
    started = time.perf_counter()
    call()
    return time.perf_counter() - started


def side_by_side(rounds, *calls):
    """The median time of each call. They take turns, so that a busy moment slows them alike."""
    times = [[seconds(call) for call in calls] for _ in range(rounds)]
    return [statistics.median(column) for column in zip(*times, strict=True)]


def shown(duration):
    unit, name = next(pair for pair in ((1, "s"), (1e-3, "ms"), (1e-6, "µs")) if duration >= pair[0] or pair[1] == "µs")
    return f"{float(f'{duration / unit:.3g}'):g} {name}"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


@contextmanager
def cluster(workers=2):
    """A Dask scheduler and its workers, on loopback: the address, and their processes with the scheduler first."""
    address = f"tcp://127.0.0.1:{(port := free_port())}"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    commands = [["scheduler", "--port", str(port)], *[["worker", address, "--no-nanny", "--nthreads", "1"]] * workers]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    processes = [
        subprocess.Popen([sys.executable, "-m", "dask", *command, *shared], env=environment, stderr=subprocess.DEVNULL)
        for command in commands
    ]
    try:
        waiting = f"import distributed; distributed.Client('{address}', timeout=60).wait_for_workers({workers}, 60)"
        subprocess.run([sys.executable, "-c", waiting], check=True)
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()
