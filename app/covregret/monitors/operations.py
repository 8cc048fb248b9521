"""What each monitor route does. `address` is the database's URL, or None for the default."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
import sqlalchemy as sa

from covregret.declaring.question import with_files_read
from covregret.errors import ConflictError, NotFoundError
from covregret.job import current_job, running
from covregret.monitors import appending, editing
from covregret.monitors.changing import snapshot
from covregret.monitors.contract import (
    AppendRequest,
    Monitor,
    MonitorChange,
    MonitorList,
    MonitorRows,
    MonitorView,
    Page,
    RowsRequest,
)
from covregret.monitors.definition import first_difference, read_definition, require_usable, stated_columns
from covregret.monitors.records import Layout, Records
from covregret.monitors.snapshot import Snapshot
from covregret.monitors.state import State
from covregret.monitors.status import entry_of, status
from covregret.monitors.storage.database import connected, is_unused, writing
from covregret.monitors.storage.queries import Store, Stored
from covregret.monitors.storage.rows import sweep
from covregret.monitors.sums import Sums
from covregret.monitors.view import view
from covregret.monitors.watched import Watched
from covregret.text import quoted
from covregret.validation import validated

PAGE_CELLS = 1_000_000


@contextmanager
def _opened(address: str | None, name: str) -> Iterator[tuple[Store, Stored]]:
    with connected(address) as connection:
        store = Store(connection)
        yield store, editing.without_gains(store, store.monitor(name))


def _snapshot(address: str | None, name: str) -> Snapshot:
    with _opened(address, name) as (store, monitor):
        return store.steadily(monitor, partial(snapshot, store))[1]


def create(address: str | None, name: str, fields: Any) -> tuple[Monitor, bool]:
    """The monitor, and whether it is new."""
    definition = read_definition(fields)
    with connected(address) as connection:
        store, state = Store(connection), State(Layout(stated_columns(definition.problem)))
        try:
            store.monitor(name)
        except NotFoundError:
            require_usable(definition)
            reply = status(Snapshot(name, definition, state, Sums(), Records.none(), None))
            # Another request may create it first.
            with suppress(sa.exc.IntegrityError), writing(connection):
                store.create(definition, state, entry_of(reply, state))
                return reply, True
    existing = _snapshot(address, name)
    if field := first_difference(definition, existing.definition):
        remedy = "change that with PATCH" if field in MonitorChange.model_fields else "choose a new name, or delete it"
        raise ConflictError(f"The monitor {quoted(name)} exists with another {field}; {remedy}.", field)
    return status(existing), False


def _with_rows(
    address: str | None, name: str, request: RowsRequest, work: Callable[[Store, Stored], Monitor]
) -> Monitor:
    with running(current_job().within(request.time_limit)), _opened(address, name) as (store, monitor):
        while True:
            with suppress(appending.ColumnsSettledError):
                return work(store, monitor)
            monitor = store.latest(monitor)


def append(address: str | None, name: str, fields: Any, key: str | None) -> Monitor:
    request = validated(AppendRequest, with_files_read(AppendRequest, fields))
    return _with_rows(address, name, request, partial(appending.append, request=request, key=key))


def replace_row(address: str | None, name: str, row: int, fields: Any, key: str | None = None) -> Monitor:
    request = validated(RowsRequest, with_files_read(RowsRequest, fields))
    return _with_rows(address, name, request, partial(editing.replace_row, row=row, request=request, key=key))


def remove_row(address: str | None, name: str, row: int, key: str | None = None) -> Monitor:
    with _opened(address, name) as (store, monitor):
        return editing.remove_row(store, monitor, row, key)


def redefine(address: str | None, name: str, fields: Any) -> Monitor:
    request = validated(MonitorChange, fields)
    with _opened(address, name) as (store, monitor):
        return editing.redefine(store, monitor, request)


def acknowledge(address: str | None, name: str) -> Monitor:
    with _opened(address, name) as (store, monitor):
        return editing.acknowledge(store, monitor)


def read(address: str | None, name: str) -> Monitor:
    return status(_snapshot(address, name))


def through_time(address: str | None, name: str) -> MonitorView:
    return view(_snapshot(address, name))


def _page(store: Store, page: Page, monitor: Stored) -> MonitorRows:
    layout, rows, problem = monitor.state.layout, monitor.state.rows, monitor.definition.problem
    width = max(1, layout.d, layout.variables, len(layout.known_columns))
    end = min(rows, page.offset + min(page.limit, 1 + PAGE_CELLS // width))
    records = store.rows(monitor, np.arange(page.offset, max(page.offset, end)))
    has_own = rows and problem and problem.has_own_variables
    variables = Watched.of(monitor.definition, layout).bound.variables if has_own else None
    shown = slice(len(variables) if variables else layout.d)
    return MonitorRows(
        name=monitor.name,
        rows=rows,
        offset=page.offset,
        next_offset=end if end < rows else None,
        columns=layout.columns,
        labels=records.labels.tolist(),
        costs=np.where(np.isnan(records.costs), np.array(None), records.costs).tolist(),
        decisions=records.decisions[:, shown].tolist(),
        taken=[None if math.isnan(row[0]) else row for row in records.taken[:, shown].tolist()],
        variables=variables,
        known=records.known[:, : len(layout.known_columns)].tolist() if layout.known_columns else None,
        known_columns=layout.known_columns or None,
        item_columns=layout.item_columns,
        warnings=[],
    )


def export(address: str | None, name: str, query: dict[str, str]) -> MonitorRows:
    page = validated(Page, query)
    with connected(address) as connection:
        store = Store(connection)
        return store.steadily(store.monitor(name), partial(_page, store, page))[1]


def listing(address: str | None) -> MonitorList:
    if is_unused(address):
        return MonitorList(monitors=[], warnings=[])
    with connected(address) as connection:
        return MonitorList(monitors=Store(connection).entries(), warnings=[])


def delete(address: str | None, name: str) -> None:
    with connected(address) as connection:
        store = Store(connection)
        with store.locked(store.monitor(name)) as monitor:
            store.delete(monitor)
        sweep(connection)
