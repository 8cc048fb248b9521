"""Adds a batch of rows: all of it, and once."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from covregret.core.arrays import Integers
from covregret.monitors.batch import Batch, Solved
from covregret.monitors.changing import Once, Plan, change, unchanged
from covregret.monitors.contract import AppendRequest, Monitor
from covregret.monitors.records import Records
from covregret.monitors.snapshot import Snapshot
from covregret.monitors.state import State
from covregret.monitors.status import status
from covregret.monitors.storage.queries import Store, Stored
from covregret.monitors.storage.rows import steps
from covregret.monitors.sums import ROWS_BETWEEN_SAVES
from covregret.monitors.watched import Watched


class ColumnsSettledError(Exception):
    """Another request settled the monitor's columns while a batch was being read."""


def taking(state: State, batch: Batch, solved: Solved) -> State:
    """With what the batch says of the columns and the decisions."""
    if state.layout not in (batch.layout, solved.layout):
        raise ColumnsSettledError
    names_come_late = solved.layout.columns and not state.layout.columns and solved.layout.d > 1
    unnamed_rows = state.rows if names_come_late else state.unnamed_rows
    return replace(state, layout=solved.layout, supplied=state.supplied or batch.is_supplied, unnamed_rows=unnamed_rows)


def _plan(store: Store, batch: Batch, solved: Solved, store_rows: Callable[[], int], monitor: Stored) -> Plan:
    definition, before, saved = monitor.definition, monitor.state, monitor.sums
    new, watched = solved.at(before.rows), Watched.of(definition, solved.layout)
    state = taking(before, batch, solved).having_seen(new, watched, definition.limit)
    state = replace(state, numbering=before.numbering.followed_by(0, len(new)))
    sample = state.sample(definition.window)
    old = store.rows(monitor, np.union1d(sample[sample < before.rows], np.arange(saved.rows, before.rows)))

    def among(numbers: Integers) -> Records:
        return old.among(numbers).followed_by(new.among(numbers))

    sums = saved.extended(old.since(saved.rows).followed_by(new), watched)
    seen = among(np.union1d(sample, state.notable_among(new, watched, sums)))
    state = replace(state, notable=state.notable_among(seen, watched, sums).tolist())
    reply = status(Snapshot(monitor.name, definition, state, sums, among(state.sample(definition.window)), watched))

    def write() -> Stored:
        numbering = before.numbering.followed_by(store_rows(), len(new))
        after = replace(monitor, state=replace(state, numbering=numbering, last_append=round(time.time(), 3)))
        return replace(after, sums=sums) if sums.rows - saved.rows >= ROWS_BETWEEN_SAVES else after

    return Plan(reply.model_copy(update={"warnings": solved.notices + reply.warnings}), write)


def append(store: Store, monitor: Stored, request: AppendRequest, key: str | None) -> Monitor:
    if request.labels == [] and not len(request.costs):  # the page of a monitor with no rows
        return store.steadily(monitor, partial(unchanged, store))[1].reply
    batch = Batch.read(request, monitor.definition.problem, monitor.state.layout)
    once, rows = Once(key, lambda: batch.digest), store.rows_of(monitor)
    # Until the first rows are stored, the order of columns that a digest depends on is not settled.
    if monitor.state.rows and once.is_done(store, monitor):
        return store.steadily(store.latest(monitor), partial(unchanged, store))[1].reply
    solved = batch.solved(monitor.definition)
    with ExitStack() as staging:
        store_rows = partial(rows.add, solved.records)
        if len(steps(len(solved.records), solved.layout)) > 1:
            store_rows = partial(rows.keep, staging.enter_context(rows.staged(solved.records, solved.layout)))
        return change(store, monitor, partial(_plan, store, batch, solved, store_rows), once)
