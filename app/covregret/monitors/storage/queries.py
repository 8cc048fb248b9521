"""Monitors as they are stored. Reading takes no lock: a reader finds out if rows were rewritten, and starts again."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import sqlalchemy as sa

from covregret.core.arrays import Integers
from covregret.errors import NotFoundError, UnavailableError
from covregret.job import current_job
from covregret.monitors.contract import MonitorEntry, MonitorRequest
from covregret.monitors.definition import as_request, read_definition
from covregret.monitors.records import Records
from covregret.monitors.state import State
from covregret.monitors.storage.database import writing
from covregret.monitors.storage.rows import Rows
from covregret.monitors.storage.schema import KEYS, MONITORS, STATES
from covregret.monitors.sums import Sums
from covregret.text import quoted

Result = TypeVar("Result")


@dataclass(frozen=True)
class Stored:
    id: int
    name: str
    revision: int
    edits: int
    definition: MonitorRequest
    state: State
    #: As last saved, so the latest rows may not be in them.
    sums: Sums


class _OutdatedError(Exception):
    """The monitor's past was rewritten while it was being read."""


class Store:
    def __init__(self, connection: sa.Connection) -> None:
        self.connection, self._run, self._is_writing = connection, connection.execute, False

    def _read(self, query: sa.Select[Any]) -> sa.Row[Any] | None:
        row = self._run(query).first()
        if not self._is_writing:
            self.connection.rollback()  # no transaction stays open while rows are solved
        return row

    def _found(self, name: str, which: sa.ColumnElement[bool]) -> Stored:
        row = self._read(sa.select(MONITORS, STATES).where(STATES.c.monitor == MONITORS.c.id, which))
        if row is None:
            raise NotFoundError(
                f"There is no monitor named {quoted(name)}; create it with PUT, or see GET /monitors.", "name"
            )
        parts = read_definition(json.loads(row.definition)), State.unpacked(row.state), Sums.unpacked(row.sums)
        return Stored(row.id, name, row.revision, row.edits, *parts)

    def monitor(self, name: str) -> Stored:
        return self._found(name, MONITORS.c.name == name)

    def latest(self, monitor: Stored, *, lock: bool = False) -> Stored:
        """The same object if nothing has changed."""
        query = sa.select(STATES.c.revision).where(STATES.c.monitor == monitor.id)
        if self._read(query.with_for_update() if lock else query) == (monitor.revision,):
            return monitor
        return self._found(monitor.name, MONITORS.c.id == monitor.id)

    @contextmanager
    def locked(self, monitor: Stored) -> Iterator[Stored]:
        """One transaction, and the monitor as it is now. No one else can change it until the transaction ends."""
        self._is_writing = True
        try:
            with writing(self.connection):
                yield self.latest(monitor, lock=True)
        finally:
            self._is_writing = False

    def steadily(self, monitor: Stored, read: Callable[[Stored], Result]) -> tuple[Stored, Result]:
        """What `read` makes of rows that all belong to one version of the monitor, and that version."""
        while True:
            with suppress(_OutdatedError):
                return monitor, read(monitor)
            current_job().seconds_left()
            monitor = self.latest(monitor)

    def rows_of(self, monitor: Stored) -> Rows:
        return Rows(self.connection, monitor.id)

    def rows(self, monitor: Stored, positions: Integers) -> Records:
        """`positions` rise. Call it through `steadily`, or under the lock."""
        if not len(positions):
            return Records.none()
        state = monitor.state
        records = self.rows_of(monitor).fetch(positions, state.numbering.numbers(positions), state.layout)
        if self._read(sa.select(STATES.c.edits).where(STATES.c.monitor == monitor.id)) != (monitor.edits,):
            raise _OutdatedError
        if records is None:
            raise UnavailableError(
                "Some of the monitor's rows are missing from the database; restore it from a backup."
            )
        return records

    def entries(self) -> list[MonitorEntry]:
        found = map(MonitorEntry.model_validate_json, self._run(sa.select(STATES.c.entry)).scalars())
        return sorted(found, key=lambda entry: entry.name)

    def create(self, definition: MonitorRequest, state: State, entry: MonitorEntry) -> None:
        fields = {"name": entry.name, "definition": json.dumps(as_request(definition)), "sums": Sums().packed()}
        self._run(MONITORS.insert().values(fields))
        monitor = self._run(sa.select(MONITORS.c.id).where(MONITORS.c.name == entry.name)).scalar_one()
        counts = {"monitor": monitor, "revision": 0, "edits": 0, "next_number": 0}
        self._run(STATES.insert().values(**counts, entry=entry.model_dump_json(), state=state.packed()))

    def update(self, before: Stored, after: Stored, entry: MonitorEntry) -> None:
        counts = {"revision": before.revision + 1, "edits": after.edits}
        changes = {"entry": entry.model_dump_json(), "state": after.state.packed()}
        self._run(STATES.update().where(STATES.c.monitor == before.id).values(**counts, **changes))
        own = MONITORS.update().where(MONITORS.c.id == before.id)
        if after.sums is not before.sums:
            self._run(own.values(sums=after.sums.packed()))
        if after.definition is not before.definition:
            self._run(own.values(definition=json.dumps(as_request(after.definition))))

    def delete(self, monitor: Stored) -> None:
        self.rows_of(monitor).let_all_go()
        for table, column in ((KEYS, "monitor"), (STATES, "monitor"), (MONITORS, "id")):
            self._run(table.delete().where(table.c[column] == monitor.id))

    def digest(self, monitor: Stored, key: str) -> str | None:
        row = self._read(sa.select(KEYS.c.digest).where(KEYS.c.monitor == monitor.id, KEYS.c.key == key))
        return None if row is None else str(row.digest)

    def add_key(self, monitor: Stored, key: str, digest: str) -> None:
        self._run(KEYS.insert().values(monitor=monitor.id, key=key, digest=digest))
