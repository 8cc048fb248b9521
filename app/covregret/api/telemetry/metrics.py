"""Prometheus metrics, added up over the server's processes."""

import os
import re
from pathlib import Path

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, generate_latest, multiprocess

from covregret.machine import has_ended

_SECONDS = (0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300)


def _forget_dead_processes(folder: str) -> None:
    for path in Path(folder).glob("gauge_live*.db"):
        process = int(re.findall(r"\d+", path.name)[-1])
        if has_ended(process):
            multiprocess.mark_process_dead(process)  # type: ignore[no-untyped-call]


class Metrics:
    def __init__(self) -> None:
        self._registry = own = CollectorRegistry()
        self._requests = Counter("covregret_requests", "Requests answered.", ["route", "status"], registry=own)
        self._seconds = Histogram(
            "covregret_request_seconds", "Time to answer.", ["route"], buckets=_SECONDS, registry=own
        )
        self.solves = Counter("covregret_solves", "Optimisation problems solved.", registry=own)
        self.jobs = Counter("covregret_jobs", "Jobs that have ended.", ["outcome"], registry=own)
        self.replaced = Counter(
            "covregret_workers_replaced", "Worker processes that died or were stopped.", registry=own
        )
        self.queued = Gauge(
            "covregret_queue", "Requests waiting for a worker.", multiprocess_mode="livesum", registry=own
        )
        self.busy = Gauge(
            "covregret_workers_busy", "Worker processes at work.", multiprocess_mode="livesum", registry=own
        )
        self._series: dict[tuple[str, int], tuple[Counter, Histogram]] = {}

    def record(self, route: str, status: int, seconds: float) -> None:
        if (series := self._series.get((route, status))) is None:
            series = self._series[route, status] = self._requests.labels(route, status), self._seconds.labels(route)
        requests, durations = series
        requests.inc()
        durations.observe(seconds)

    def text(self) -> bytes:
        if not (folder := os.environ.get("PROMETHEUS_MULTIPROC_DIR")):
            return generate_latest(self._registry)
        _forget_dead_processes(folder)
        shared = CollectorRegistry()
        multiprocess.MultiProcessCollector(shared)  # type: ignore[no-untyped-call]
        return generate_latest(shared)
