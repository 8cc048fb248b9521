"""The calls to the monitor routes."""

import uuid
from types import EllipsisType
from typing import Any
from urllib.parse import quote

from covregret.client.calls import Call
from covregret.declaring.arguments import ProblemLike, ReadLike, Sense, TableLike, refusing_by_name
from covregret.errors import InvalidInputError
from covregret.monitors.contract import (
    Monitor,
    MonitorList,
    MonitorRequest,
    MonitorRows,
    RowsRequest,
    as_rows,
    checked_name,
)
from covregret.readers.formats.multipart import file_fields
from covregret.readers.models.cvxpy_door import is_cvxpy, without_cvxpy


def _path(name: str, ending: str = "") -> str:
    return f"/monitors/{quote(checked_name(name), safe='')}{ending}"


def _row_path(name: str, row: int) -> str:
    if not str(row).isdecimal():
        raise InvalidInputError("row is a position, from 0; send a whole number.", "row")
    return _path(name, f"/rows/{row}")


def _once(idempotency_key: str | None) -> dict[str, str]:
    key = uuid.uuid4().hex if idempotency_key is None else str(idempotency_key)
    if not key.isascii() or not key.isprintable() or key != key.strip():
        raise InvalidInputError("idempotency_key goes in a header; use printable ASCII.", "idempotency_key")
    return {"Idempotency-Key": key}


def _rows(time_limit: float | None, read: ReadLike | None, **tables: TableLike) -> dict[str, Any]:
    sent = {field: as_rows(table) for field, table in tables.items() if table is not None}
    return sent | {"time_limit": time_limit} | ({} if read is None else {"read": read})


@refusing_by_name
def create_monitor(
    name: str,
    problem: ProblemLike | None = None,
    *,
    model_file: str | None = None,
    sense: Sense | None = None,
    confidence: float = 0.95,
    window: int = 250,
    limit: float | None = None,
) -> Call[Monitor]:
    """Creates a monitor, or does nothing if it exists as stated.

    Args:
        name: Up to 100 printable characters, with no slash.
        problem: The optimisation problem. Without it, every append must bring its decisions.
        model_file: In place of problem, the text of an MPS, QPS or LP file. A path as problem does as well.
        sense: "min" for costs, "max" for gains. By default the problem's kind says, else "min".
        confidence: The level of every interval.
        window: The number of latest rows that the window's figures cover.
        limit: The largest acceptable mean loss of the decisions taken. Without it there is no alarm.

    Returns:
        The Monitor.

    Example:
        >>> client.create_monitor("modes", {"A_eq": [[1, 1]], "b_eq": [1], "lower": 0}, limit=0.5).rows
        0
    """
    fields = {"problem": problem, "sense": sense, "confidence": confidence, "window": window, "limit": limit}
    fields = without_cvxpy(fields) if is_cvxpy(problem) else fields
    text = {} if model_file is None else {"model_file": model_file}
    return Call("PUT", _path(name), Monitor, {**fields, **text}, files=file_fields(MonitorRequest))


@refusing_by_name
def append(
    name: str,
    costs: TableLike,
    decisions: TableLike = None,
    *,
    taken: TableLike = None,
    known: TableLike = None,
    idempotency_key: str | None = None,
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> Call[Monitor]:
    """Appends rows to a monitor, all or none.

    Args:
        name: The monitor's name.
        costs: The costs as they turned out. A flat list, a dict of numbers or a series is one row.
        decisions: The decisions that were best in hindsight. Without them, the problem is solved.
        taken: What was really done.
        known: What was known before each decision, such as volumes. The problem refers to its columns by name.
        idempotency_key: Rows sent again with the same key are stored once. The call's own retries share one anyway.
        time_limit: Seconds after which the work stops.
        read: How the tables are read.

    Returns:
        The Monitor, with the new rows in its figures.

    Example:
        >>> client.append("modes", [[1, 3], [2, 1]], taken=[[1, 0], [1, 0]]).taken_regret.estimate
        -0.5
    """
    fields = _rows(time_limit, read, costs=costs, decisions=decisions, taken=taken, known=known)
    return Call("POST", _path(name, "/rows"), Monitor, fields, _once(idempotency_key), files=file_fields(RowsRequest))


def append_page(name: str, page: MonitorRows, *, idempotency_key: str | None = None) -> Call[Monitor]:
    """Appends an exported page, with its labels and in its order.

    Args:
        name: The monitor's name.
        page: What monitor_rows gave, for this monitor or another.
        idempotency_key: A page sent again with the same key is stored once.

    Returns:
        The Monitor, with the new rows in its figures.

    Example:
        >>> client.append_page("modes", client.monitor_rows("modes")).rows
        4
    """
    return Call("POST", _path(name, "/rows"), Monitor, page.model_dump(), _once(idempotency_key))


@refusing_by_name
def change_monitor(
    name: str,
    *,
    confidence: float | None = None,
    window: int | None = None,
    limit: float | EllipsisType | None = ...,
) -> Call[Monitor]:
    """Changes what is given, and leaves the rest.

    Args:
        name: The monitor's name.
        confidence: The level of every interval.
        window: The number of latest rows that the window's figures cover.
        limit: The largest acceptable mean loss. The alarm is tested again from the first row. None removes it.

    Returns:
        The Monitor.

    Example:
        >>> client.change_monitor("modes", limit=2).limit
        2.0
    """
    fields = {"confidence": confidence, "window": window} | ({} if limit is ... else {"limit": limit})
    return Call("PATCH", _path(name), Monitor, fields)


@refusing_by_name
def replace_row(
    name: str,
    row: int,
    costs: TableLike,
    decisions: TableLike = None,
    *,
    taken: TableLike = None,
    known: TableLike = None,
    time_limit: float | None = None,
    read: ReadLike | None = None,
) -> Call[Monitor]:
    """Replaces one row. The figures and the alarm become what they would have been had it been sent so.

    Args:
        name: The monitor's name.
        row: The row's position, from 0. It keeps its label unless the new one has its own.
        costs: The costs as they turned out.
        decisions: The decision that was best in hindsight. Without it, the problem is solved.
        taken: What was really done.
        known: What was known before the decision.
        time_limit: Seconds after which the work stops.
        read: How the tables are read.

    Returns:
        The Monitor.

    Example:
        >>> client.replace_row("modes", 1, [4, 1], taken=[1, 0]).taken_regret.estimate
        -1.0
    """
    fields = _rows(time_limit, read, costs=costs, decisions=decisions, taken=taken, known=known)
    return Call("PUT", _row_path(name, row), Monitor, fields, _once(None), files=file_fields(RowsRequest))


def delete_row(name: str, row: int, *, idempotency_key: str | None = None) -> Call[Monitor]:
    """Removes one row, as if it had never been sent. The later rows move up.

    Args:
        name: The monitor's name.
        row: The row's position, from 0.
        idempotency_key: A repeat with the same key removes nothing more. The call's own retries share one anyway.

    Returns:
        The Monitor.

    Example:
        >>> client.delete_row("modes", 3).rows
        3
    """
    return Call("DELETE", _row_path(name, row), Monitor, headers=_once(idempotency_key))


def monitor(name: str) -> Call[Monitor]:
    """A monitor's regret and alarm.

    Args:
        name: The monitor's name.

    Returns:
        The Monitor.

    Example:
        >>> client.monitor("modes").alarm.active
        False
    """
    return Call("GET", _path(name), Monitor)


def monitor_rows(name: str, *, offset: int = 0, limit: int = 1000) -> Call[MonitorRows]:
    """A page of the stored rows; its next_offset starts the next.

    Args:
        name: The monitor's name.
        offset: The first row to return, from 0.
        limit: The most rows to return.

    Returns:
        MonitorRows, exactly as they were stored.

    Example:
        >>> client.monitor_rows("modes", limit=1).costs
        [[1.0, 3.0]]
    """
    return Call("GET", _path(name, "/rows"), MonitorRows, query={"offset": offset, "limit": limit})


def monitors() -> Call[MonitorList]:
    """Every monitor's main figures.

    Returns:
        A MonitorList, in the order of the names.

    Example:
        >>> "modes" in [each.name for each in client.monitors().monitors]
        True
    """
    return Call("GET", "/monitors", MonitorList)


def acknowledge(name: str) -> Call[Monitor]:
    """Turns the alarm off. The test starts again from the next row.

    Args:
        name: The monitor's name.

    Returns:
        The Monitor.

    Example:
        >>> client.acknowledge("modes").alarm.active
        False
    """
    return Call("DELETE", _path(name, "/alarm"), Monitor)


def delete_monitor(name: str) -> Call[None]:
    """Deletes a monitor and its rows.

    Args:
        name: The monitor's name.

    Returns:
        Nothing.

    Example:
        >>> client.delete_monitor("modes")
    """
    return Call("DELETE", _path(name), None)
