"""Changes to a monitor's past. Its sums and its alarm are then worked out again from the first row."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np

from covregret.core.alarm import Alarm
from covregret.core.arrays import Integers
from covregret.errors import NotFoundError
from covregret.job import current_job
from covregret.monitors.appending import taking
from covregret.monitors.batch import Batch
from covregret.monitors.changing import Once, Plan, change, snapshot, unchanged
from covregret.monitors.contract import Monitor, MonitorChange, RowsRequest
from covregret.monitors.definition import stated_columns
from covregret.monitors.records import Layout, Records
from covregret.monitors.snapshot import Fetch
from covregret.monitors.state import State
from covregret.monitors.status import status
from covregret.monitors.storage.queries import Store, Stored
from covregret.monitors.storage.rows import steps
from covregret.monitors.sums import Sums
from covregret.monitors.watched import Watched
from covregret.text import counted


class _Replay:
    """Keeps its place, so that rows appended meanwhile cost it only their own time."""

    def __init__(self) -> None:
        self._basis: object = None
        self._state, self._sums, self._notable = State(), Sums(), Records.none()

    def of(self, monitor: Stored, fetch: Fetch) -> Stored:
        state, limit = monitor.state, monitor.definition.limit
        if (basis := (monitor.edits, state.acknowledged, state.supplied)) != self._basis:
            self._basis, self._sums, self._notable = basis, Sums(), Records.none()
            self._state = replace(state, alarm=Alarm(), since=None, faulty_rows=0)
        if len(left := np.arange(self._sums.rows, state.rows)):
            watched = Watched.for_reading(monitor.definition, state.layout)
            for step in steps(len(left), state.layout):
                current_job().seconds_left()
                records = fetch(left[step])
                self._state = self._state.having_seen(records, watched, limit)
                self._sums = self._sums.extended(records, watched)
                seen = self._notable.followed_by(records)
                self._notable = seen.among(state.notable_among(seen, watched, self._sums))
        found = {name: getattr(self._state, name) for name in ("alarm", "since", "faulty_rows")}
        state = replace(state, notable=self._notable.numbers.tolist(), **found)
        return replace(monitor, state=state, sums=self._sums)


def _plan(store: Store, after: Stored, fetch: Fetch | None = None, write_row: Callable[[], None] | None = None) -> Plan:
    def write() -> Stored:
        if write_row:
            write_row()
        return replace(after, edits=after.edits + bool(write_row))

    return Plan(status(snapshot(store, after, fetch)), write)


def _stored_number(monitor: Stored, row: int) -> int:
    if row >= (rows := monitor.state.rows):
        raise NotFoundError(f"There is no row {row:,}: the monitor has {counted(rows, 'row')}, counted from 0.", "row")
    return int(monitor.state.numbering.numbers(np.array([row]))[0])


def replace_row(store: Store, monitor: Stored, row: int, request: RowsRequest, key: str | None) -> Monitor:
    batch = Batch.read(request, monitor.definition.problem, monitor.state.layout)
    batch.require_one_row()
    solved, replay = batch.solved(monitor.definition), _Replay()

    def plan(now: Stored) -> Plan:
        number, new = _stored_number(now, row), solved.at(row)
        if new.labels[0] is None:
            new = replace(new, labels=store.rows(now, new.numbers).labels)

        def fetch(positions: Integers) -> Records:
            earlier, later = (store.rows(now, positions[side]) for side in (positions < row, positions > row))
            return earlier.followed_by(new.among(positions)).followed_by(later)

        after = replay.of(replace(now, state=taking(now.state, batch, solved)), fetch)
        found = _plan(store, after, fetch, partial(store.rows_of(now).put, number, new))
        return replace(found, reply=found.reply.model_copy(update={"warnings": solved.notices + found.reply.warnings}))

    return change(store, monitor, plan, Once(key, lambda: f"replace {row} {batch.digest}"))


def remove_row(store: Store, monitor: Stored, row: int, key: str | None) -> Monitor:
    replay = _Replay()

    def plan(now: Stored) -> Plan:
        number, state = _stored_number(now, row), now.state
        state = replace(
            state,
            numbering=state.numbering.without(row),
            acknowledged=[rows - (rows > row) for rows in state.acknowledged],
            unnamed_rows=state.unnamed_rows - (state.unnamed_rows > row),
        )
        if not state.rows:
            state = State(Layout(stated_columns(now.definition.problem)), last_append=state.last_append)
        shorter = replace(now, state=state)
        after = replay.of(shorter, partial(store.rows, shorter))
        return _plan(store, after, write_row=partial(store.rows_of(now).remove, number))

    return change(store, monitor, plan, Once(key, lambda: f"remove {row}"))


def redefine(store: Store, monitor: Stored, request: MonitorChange) -> Monitor:
    replay = _Replay()

    def plan(now: Stored) -> Plan:
        after = replace(now, definition=now.definition.model_copy(update=request.changes()))
        current_job().limits.require_shape(after.definition.window, 3 * now.state.layout.d, "the window", "window")
        is_retested = after.definition.limit != now.definition.limit
        if not is_retested:
            return _plan(store, after)
        after = replay.of(after, partial(store.rows, now))
        # It counts as an edit, so that another replay under way starts again with this limit.
        return _plan(store, after, write_row=lambda: None)

    return change(store, monitor, plan)


def acknowledge(store: Store, monitor: Stored) -> Monitor:
    def plan(now: Stored) -> Plan:
        state, alarm = now.state, deepcopy(now.state.alarm)
        if alarm.since_row is None:
            return unchanged(store, now)
        alarm.acknowledge()
        state = replace(state, alarm=alarm, since=None, acknowledged=[*state.acknowledged, state.rows])
        return _plan(store, replace(now, state=state))

    return change(store, monitor, plan)


def without_gains(store: Store, monitor: Stored) -> Stored:
    """Format 1 counted gains. If its sample, which holds the worst row, shows one, all its rows are scored again."""
    replay = _Replay()

    def plan(now: Stored) -> Plan:
        if now.state.faulty_rows is not None:
            return unchanged(store, now)
        seen = snapshot(store, now)
        assert seen.watched
        if not seen.watched.scores(seen.sample.with_taken()).faulty.any():
            return _plan(store, replace(now, state=replace(now.state, faulty_rows=0)))
        after = replay.of(now, partial(store.rows, now))
        if now.state.alarm.since_row is not None:
            ringing = replace(after.state.alarm, since_row=now.state.alarm.since_row)
            after = replace(after, state=replace(after.state, alarm=ringing, since=now.state.since))
        return _plan(store, after)

    if monitor.state.faulty_rows is not None:
        return monitor
    change(store, monitor, plan)
    return store.latest(monitor)
