"""Each monitor's figures for Prometheus. They are read from the database, so every replica gives the same."""

import asyncio
from collections.abc import Iterator

from prometheus_client import generate_latest
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.registry import Collector

from covregret.api.telemetry.request_log import log
from covregret.errors import UnavailableError
from covregret.monitors.contract import MonitorEntry
from covregret.monitors.operations import listing

#: A scrape waits no longer for the database.
PATIENCE = 2
_GAUGES = {
    "rows": "Rows stored.",
    "limit": "The largest acceptable mean loss.",
    "regret": "Regret per period of acting on the mean, over all rows. A loss is negative.",
    "window_regret": "Regret per period of acting on the mean, over the latest rows.",
    "taken_regret": "Regret per period of the taken decisions, over all rows.",
    "window_taken_regret": "Regret per period of the taken decisions, over the latest rows.",
    "faulty_rows": "Rows whose taken decision breaks the constraints or beats hindsight.",
    "window_faulty_rows": "Those of them among the latest rows.",
    "last_append": "When rows were last added, in Unix seconds.",
    "alarm": "1 while the alarm is on.",
}


class _Gauges(Collector):
    def __init__(self, entries: list[MonitorEntry] | None) -> None:
        self._entries = entries

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("covregret_database_up", "1 if the monitors can be read.", self._entries is not None)
        for name, meaning in _GAUGES.items():
            unit = "_timestamp_seconds" if name == "last_append" else ""
            family = GaugeMetricFamily(f"covregret_monitor_{name}{unit}", meaning, labels=["monitor"])
            for entry in self._entries or []:
                if (value := entry.alarm.active if name == "alarm" else getattr(entry, name)) is not None:
                    family.add_metric([entry.name], value)
            yield family


class MonitorGauges:
    """Reads in a thread, since a scrape must not queue for a worker."""

    def __init__(self, address: str | None) -> None:
        self._address = address
        self._reading: asyncio.Task[list[MonitorEntry] | None] | None = None
        self._last_fault: str | None = None

    def _read(self) -> list[MonitorEntry] | None:
        try:
            entries, self._last_fault = listing(self._address).monitors, None
        except UnavailableError as error:
            if error.detail != self._last_fault:
                log(code=error.code, detail=error.detail)
            entries, self._last_fault = None, error.detail
        return entries

    async def entries(self) -> list[MonitorEntry] | None:
        """None if the database gives no answer in time. The first call also migrates it."""
        if self._reading is None or self._reading.done():
            self._reading = asyncio.create_task(asyncio.to_thread(self._read))
        done, _ = await asyncio.wait([self._reading], timeout=PATIENCE)
        return done.pop().result() if done else None

    async def text(self) -> bytes:
        return generate_latest(_Gauges(await self.entries()))
