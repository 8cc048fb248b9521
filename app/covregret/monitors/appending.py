"""Adds a batch of rows: all of it, and once."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import sqlalchemy as sa

from covregret.analysis.reading import price_notices
from covregret.core.arrays import Floats
from covregret.errors import ConflictError, InvalidInputError
from covregret.job import current_job
from covregret.monitors.contract import AppendRequest, Monitor, MonitorRequest
from covregret.monitors.definition import bind_definition
from covregret.monitors.records import Records
from covregret.monitors.state import State
from covregret.monitors.status import entry_of, status
from covregret.monitors.storage.database import writing
from covregret.monitors.storage.queries import Label, Store, Stored
from covregret.readers.alignment import AlignedTables, read_rows
from covregret.readers.table import Table, are_positions


@dataclass(frozen=True)
class _Batch:
    """Rows as they were sent, in the monitor's order of columns. The first names to be sent set that order."""

    rows: AlignedTables
    labels: list[Label]

    @classmethod
    def read(cls, request: AppendRequest, monitor: Stored) -> "_Batch":
        state, d = monitor.state, monitor.state.d or len(monitor.state.columns or [])
        sent = {"costs": request.costs, "decisions": request.decisions, "taken": request.taken}
        rows = read_rows(
            sent, request.read, 1, like=Table("the monitor", np.empty((0, d)), state.columns) if d else None
        )
        rows = replace(rows, columns=None) if are_positions(rows.columns) and not state.columns else rows
        rows.notices.extend(price_notices(monitor.definition.problem, rows.tables["costs"]))
        count = len(rows.tables["costs"])
        # Labels that only count a batch's rows mean nothing in the monitor.
        if rows.labels is None or (rows.labels.dtype.kind in "iu" and np.array_equal(rows.labels, np.arange(count))):
            return cls(rows, [None] * count)
        return cls(rows, [rows.label(row) for row in range(count)])

    @cached_property
    def digest(self) -> str:
        """Of the figures and not their spelling, so that a client may write the same rows anew when it tries again."""
        shapes = {field: values.shape for field, values in self.rows.tables.items()}
        digest = hashlib.sha256(json.dumps([shapes, self.labels]).encode())
        for values in self.rows.tables.values():
            digest.update(np.ascontiguousarray(values + 0.0, "<f8").data)
        return digest.hexdigest()

    def decisions(self, definition: MonitorRequest) -> Floats:
        rows, values = self.rows, self.rows.tables["costs"]
        current_job().limits.require_shape(definition.window, 3 * values.shape[1], "the monitor's window", "costs")
        if "decisions" in rows.tables:
            return rows.tables["decisions"]
        bound = bind_definition(definition, rows.columns, values.shape[1])
        if bound.program is None:
            raise InvalidInputError("This monitor has no problem to solve; send decisions with the costs.", "decisions")
        costs = bound.sign * values
        return bound.solver(costs).solve(costs, rows.name)


def current(store: Store, monitor: Stored) -> Monitor:
    return status(monitor.name, monitor.definition, monitor.state, store.sample(monitor))


@dataclass(frozen=True)
class _Outcome:
    new: Records
    state: State
    reply: Monitor


def _outcome(store: Store, monitor: Stored, rows: AlignedTables, decisions: Floats) -> _Outcome:
    """What the append would lead to. It writes nothing."""
    definition, before, (count, d) = monitor.definition, monitor.state, decisions.shape
    taken = rows.tables.get("taken", np.broadcast_to(np.nan, (count, d)))
    new = Records(before.rows + np.arange(count), rows.tables["costs"], decisions, taken)
    bound = bind_definition(definition, rows.columns, d)
    state = replace(before, columns=rows.columns, supplied=before.supplied or "decisions" in rows.tables)
    state = state.extended(new, bound, definition.limit)
    wanted = np.union1d(state.sample(definition.window), state.notable_among(new, bound))
    seen = store.rows(monitor, wanted[wanted < before.rows], d)[0].followed_by(new.among(wanted))
    state = replace(state, notable=state.notable_among(seen, bound).tolist())
    return _Outcome(new, state, status(monitor.name, definition, state, seen.among(state.sample(definition.window))))


def _is_repeat(store: Store, monitor: Stored, key: str | None, batch: _Batch) -> bool:
    if key is None or (earlier := store.digest(monitor, key)) is None:
        return False
    if earlier != batch.digest:
        raise ConflictError(
            "This Idempotency-Key came with other rows before; give each batch a key of its own.", "Idempotency-Key"
        )
    return True


def append(connection: sa.Connection, name: str, request: AppendRequest, key: str | None) -> Monitor:
    """The reply is worked out before the commit, so that a batch whose figures fail is not stored."""
    store, key = Store(connection), key and hashlib.sha256(key.encode()).hexdigest()
    monitor = store.monitor(name)
    connection.rollback()  # no transaction stays open while rows are read and solved
    batch = _Batch.read(request, monitor)
    # Until the first rows are stored, the order of columns that a digest depends on is not settled.
    if monitor.state.rows and _is_repeat(store, monitor, key, batch):
        return current(store, store.monitor(name))
    connection.rollback()
    decisions = batch.decisions(monitor.definition)
    # Worked out with no lock held, and again under the lock only if another writer came in between.
    outcome = _outcome(store, monitor, batch.rows, decisions)
    with writing(connection):
        if (now := store.locked(monitor)) is not monitor:
            if (now.state.columns, now.state.d) != (monitor.state.columns, monitor.state.d):
                batch = _Batch.read(request, now)
                decisions = batch.decisions(now.definition)
            if _is_repeat(store, now, key, batch):
                return current(store, now)
            outcome = _outcome(store, now, batch.rows, decisions)
        store.add_rows(now, outcome.new, batch.labels)
        store.update(now, outcome.state, entry_of(outcome.reply))
        if key:
            store.add_key(now, key, batch.digest)
        current_job().seconds_left()
    return outcome.reply.model_copy(update={"warnings": batch.rows.notices + outcome.reply.warnings})
