"""The calls to the monitor routes."""

import uuid
from typing import Any
from urllib.parse import quote

from covregret.client.calls import Call
from covregret.contract.monitors import Monitor, MonitorList, MonitorRows, as_rows, checked_name
from covregret.errors import InvalidInputError


def _path(name: str, ending: str = "") -> str:
    return f"/monitors/{quote(checked_name(name), safe='')}{ending}"


def create_monitor(name: str, problem: Any = None, **fields: Any) -> Call[Monitor]:
    """Creates a monitor, or does nothing if it exists as stated. Also takes sense, confidence, window and limit."""
    return Call("PUT", _path(name), Monitor, {"problem": problem, **fields})


def append(
    name: str,
    costs: Any,
    decisions: Any = None,
    *,
    taken: Any = None,
    idempotency_key: str | None = None,
    **fields: Any,
) -> Call[Monitor]:
    """Appends rows, all or none. The call's own retries share a key; give one to make yours safe too."""
    key = uuid.uuid4().hex if idempotency_key is None else str(idempotency_key)
    if not key.isascii() or not key.isprintable() or key != key.strip():
        raise InvalidInputError("idempotency_key goes in a header; use printable ASCII.", "idempotency_key")
    tables = {"costs": as_rows(costs), "decisions": as_rows(decisions), "taken": as_rows(taken)}
    return Call("POST", _path(name, "/rows"), Monitor, tables | fields, {"Idempotency-Key": key})


def monitor(name: str) -> Call[Monitor]:
    """A monitor's regret and alarm."""
    return Call("GET", _path(name), Monitor)


def monitor_rows(name: str, *, offset: int = 0, limit: int = 1000) -> Call[MonitorRows]:
    """A page of the stored rows; its next_offset starts the next."""
    return Call("GET", _path(name, "/rows"), MonitorRows, query={"offset": offset, "limit": limit})


def monitors() -> Call[MonitorList]:
    """Every monitor's main figures."""
    return Call("GET", "/monitors", MonitorList)


def acknowledge(name: str) -> Call[Monitor]:
    """Turns the alarm off. The test starts again from the next row."""
    return Call("DELETE", _path(name, "/alarm"), Monitor)


def delete_monitor(name: str) -> Call[None]:
    """Deletes a monitor and its rows."""
    return Call("DELETE", _path(name), None)
