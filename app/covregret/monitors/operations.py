"""What each monitor route does. `address` is the database's URL, or None for the default."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from covregret.declaring.question import with_files_read
from covregret.errors import ConflictError, NotFoundError
from covregret.job import current_job, running
from covregret.monitors import appending
from covregret.monitors.contract import (
    AppendRequest,
    Monitor,
    MonitorList,
    MonitorRequest,
    MonitorRows,
    MonitorView,
    Page,
)
from covregret.monitors.definition import first_difference, require_usable
from covregret.monitors.records import Records
from covregret.monitors.state import State
from covregret.monitors.status import entry_of, status
from covregret.monitors.storage.database import connected, is_unused, writing
from covregret.monitors.storage.queries import Store
from covregret.monitors.view import view
from covregret.text import quoted
from covregret.validation import validated

PAGE_CELLS = 1_000_000


def create(address: str | None, name: str, fields: Any) -> tuple[Monitor, bool]:
    """The monitor, and whether it is new."""
    definition = validated(MonitorRequest, with_files_read(MonitorRequest, fields))
    require_usable(definition)
    with connected(address) as connection:
        store, state = Store(connection), State(definition.problem.names if definition.problem else None)
        try:
            existing = store.monitor(name)
        except NotFoundError:
            reply = status(name, definition, state, Records(np.empty(0, np.intp), *np.empty((3, 0, 0))))
            # Another request may create it first.
            with suppress(sa.exc.IntegrityError), writing(connection):
                store.create(definition, state, entry_of(reply))
                return reply, True
            existing = store.monitor(name)
        if field := first_difference(definition, existing.definition):
            raise ConflictError(
                f"The monitor {quoted(name)} exists with another {field}; choose a new name, or delete it first.", field
            )
        return appending.current(store, existing), False


def append(address: str | None, name: str, fields: Any, key: str | None) -> Monitor:
    request = validated(AppendRequest, with_files_read(AppendRequest, fields))
    with running(current_job().within(request.time_limit)), connected(address) as connection:
        return appending.append(connection, name, request, key)


def read(address: str | None, name: str) -> Monitor:
    with connected(address) as connection:
        store = Store(connection)
        return appending.current(store, store.monitor(name))


def through_time(address: str | None, name: str) -> MonitorView:
    with connected(address) as connection:
        store = Store(connection)
        monitor = store.monitor(name)
        state, definition, sample = monitor.state, monitor.definition, store.sample(monitor)
    return view(status(name, definition, state, sample), definition, state, sample)


def export(address: str | None, name: str, query: dict[str, str]) -> MonitorRows:
    page = validated(Page, query)
    with connected(address) as connection:
        store = Store(connection)
        monitor = store.monitor(name)
        state = monitor.state
        end = min(state.rows, page.offset + min(page.limit, 1 + PAGE_CELLS // max(1, state.d)))
        records, labels = store.rows(monitor, np.arange(page.offset, max(page.offset, end)), state.d)
    return MonitorRows(
        name=name,
        rows=state.rows,
        offset=page.offset,
        next_offset=end if end < state.rows else None,
        columns=state.columns,
        labels=labels,
        costs=records.costs.tolist(),
        decisions=records.decisions.tolist(),
        taken=[None if math.isnan(row[0]) else row for row in records.taken.tolist()],
        warnings=[],
    )


def listing(address: str | None) -> MonitorList:
    if is_unused(address):
        return MonitorList(monitors=[], warnings=[])
    with connected(address) as connection:
        return MonitorList(monitors=Store(connection).entries(), warnings=[])


def acknowledge(address: str | None, name: str) -> Monitor:
    with connected(address) as connection:
        store = Store(connection)
        monitor = store.monitor(name)
        with writing(connection):
            monitor = store.locked(monitor)
            alarm = replace(monitor.state.alarm)
            alarm.acknowledge()
            monitor = replace(monitor, state=replace(monitor.state, alarm=alarm))
            reply = appending.current(store, monitor)
            store.update(monitor, monitor.state, entry_of(reply))
        return reply


def delete(address: str | None, name: str) -> None:
    with connected(address) as connection:
        store = Store(connection)
        monitor = store.monitor(name)
        with writing(connection):
            store.delete(store.locked(monitor))
