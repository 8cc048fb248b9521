"""Adds a batch of rows: all of it, and once."""

import hashlib
import json
from dataclasses import dataclass, replace

import numpy as np
import sqlalchemy as sa

from covregret.contract.monitors import AppendRequest, Monitor
from covregret.core.arrays import Floats
from covregret.errors import ConflictError, InvalidInputError, ShapeMismatchError
from covregret.job import current_job
from covregret.monitors.database import writing
from covregret.monitors.definition import setting_of
from covregret.monitors.records import Records
from covregret.monitors.state import State
from covregret.monitors.status import entry_of, status
from covregret.monitors.store import Label, Store, Stored
from covregret.readers.rows import Rows, read_rows
from covregret.readers.table import are_positions, matching_order
from covregret.text import counted


def _labels(rows: Rows, count: int) -> list[Label]:
    """Labels that only count a batch's rows mean nothing in the monitor."""
    if rows.labels is None or (rows.labels.dtype.kind in "iu" and np.array_equal(rows.labels, np.arange(count))):
        return [None] * count
    return [rows.label(row) for row in range(count)]


def _digest(rows: Rows, labels: list[Label]) -> str:
    """Of the figures and not their spelling, so that a client may write the same rows anew when it tries again."""
    order = np.argsort(rows.columns) if rows.columns else slice(None)
    shapes = {field: values.shape for field, values in rows.tables.items()}
    digest = hashlib.sha256(json.dumps([shapes, sorted(rows.columns or []), labels]).encode())
    for values in rows.tables.values():
        digest.update(np.ascontiguousarray(values[:, order], "<f8").data)
    return digest.hexdigest()


def _lined_up(rows: Rows, monitor: Stored) -> tuple[list[str] | None, dict[str, Floats]]:
    """The monitor's columns, and the tables in their order. The first names to be sent are kept."""
    state, d = monitor.state, rows.tables["costs"].shape[1]
    names = None if are_positions(rows.columns) and not are_positions(state.columns or ["-"]) else rows.columns
    if state.columns and names:
        order = matching_order(state.columns, "the monitor", names, "costs")
        return state.columns, {field: values[:, order] for field, values in rows.tables.items()}
    if d != (expected := state.d or len(state.columns or []) or d):
        raise ShapeMismatchError(
            f"costs has {counted(d, 'column')} but the monitor has {expected:,}; give one for each variable, and "
            "note that a flat list is one row here.",
            "costs",
        )
    return state.columns or names, rows.tables


def _with_decisions(rows: Rows, monitor: Stored) -> Rows:
    """In the monitor's order of columns."""
    columns, tables = _lined_up(rows, monitor)
    d = tables["costs"].shape[1]
    current_job().limits.require_shape(monitor.definition.window, 3 * d, "the monitor's window", "costs")
    setting = setting_of(monitor.definition, columns, d)
    if "decisions" not in tables:
        if setting.program is None:
            raise InvalidInputError("This monitor has no problem to solve; send decisions with the costs.", "decisions")
        costs = setting.sign * tables["costs"]
        tables = tables | {"decisions": setting.solver(costs).solve(costs, rows.name)}
    return replace(rows, tables=tables, columns=columns)


def current(store: Store, monitor: Stored) -> Monitor:
    state = monitor.state
    sample = store.rows(monitor, state.sample(monitor.definition.window), state.d)[0]
    return status(monitor.name, monitor.definition, state, sample)


@dataclass(frozen=True)
class _Outcome:
    new: Records
    state: State
    reply: Monitor


def _outcome(store: Store, monitor: Stored, rows: Rows, *, supplied: bool) -> _Outcome:
    """What the append would lead to. It writes nothing."""
    (columns, tables), definition, before = _lined_up(rows, monitor), monitor.definition, monitor.state
    count, d = tables["costs"].shape
    taken = tables.get("taken", np.broadcast_to(np.nan, (count, d)))
    new = Records(before.rows + np.arange(count), tables["costs"], tables["decisions"], taken)
    setting = setting_of(definition, columns, d)
    state = replace(before, columns=columns, supplied=before.supplied or supplied).extended(
        new, setting, definition.limit
    )
    wanted = np.union1d(state.sample(definition.window), state.notable_among(new, setting))
    seen = store.rows(monitor, wanted[wanted < before.rows], d)[0].followed_by(new.among(wanted))
    state = replace(state, notable=state.notable_among(seen, setting).tolist())
    return _Outcome(new, state, status(monitor.name, definition, state, seen.among(state.sample(definition.window))))


def append(connection: sa.Connection, name: str, request: AppendRequest, key: str | None) -> Monitor:
    """The reply is worked out before the commit, so a refusal always means that nothing was stored."""
    store = Store(connection)
    monitor = store.monitor(name)
    connection.rollback()  # no transaction stays open while rows are read and solved
    rows = read_rows({"costs": request.costs, "decisions": request.decisions, "taken": request.taken}, request.read, 1)
    labels, supplied = _labels(rows, len(rows.tables["costs"])), request.decisions is not None
    mark = None if key is None else (hashlib.sha256(key.encode()).hexdigest(), _digest(rows, labels))

    def is_repeat() -> bool:
        if mark is None or (earlier := store.digest(monitor, mark[0])) is None:
            return False
        if earlier != mark[1]:
            raise ConflictError(
                "This Idempotency-Key came with other rows before; give each batch a key of its own.", "Idempotency-Key"
            )
        return True

    if is_repeat():
        return current(store, store.monitor(name))
    connection.rollback()
    decided = _with_decisions(rows, monitor)
    # Worked out with no lock held, and again under the lock only if another writer came in between.
    outcome = _outcome(store, monitor, decided, supplied=supplied)
    with writing(connection):
        if (now := store.locked(monitor)) is not monitor:
            if is_repeat():
                return current(store, now)
            if now.state.columns not in (monitor.state.columns, decided.columns):
                decided = _with_decisions(rows, now)  # the problem follows the order of the first names
            outcome = _outcome(store, now, decided, supplied=supplied)
        store.add_rows(now, outcome.new, labels)
        store.update(now, outcome.state, entry_of(outcome.reply))
        if mark:
            store.add_key(now, *mark)
        current_job().seconds_left()
    return outcome.reply.model_copy(update={"warnings": rows.notices + outcome.reply.warnings})
