"""The table of rows. Many rows go in or out in steps, so that no transaction holds up another monitor for long."""

import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import sqlalchemy as sa

from covregret.core.arrays import Integers, row_blocks
from covregret.errors import UnavailableError
from covregret.monitors.records import Layout, Records
from covregret.monitors.storage.database import writing
from covregret.monitors.storage.schema import LOOSE_ROWS, ROWS, STATES

#: One transaction writes about this many numbers, where each row counts for some more. That takes tens of milliseconds.
STEP_CELLS, CELLS_PER_ROW = 2**18, 50
#: A batch that has stored nothing for this long has lost its process.
ABANDONED_SECONDS = 3600
#: A run of more rows than this is fetched as a range. The others are fetched by number, so many at a time.
SHORT_RUN, MOST_LISTED = 16, 900
#: A row of the table, in the order of its columns.
Line = tuple[Any, ...]


def steps(count: int, layout: Layout) -> list[slice]:
    return list(row_blocks(count, CELLS_PER_ROW + layout.d + 2 * layout.variables, cells=STEP_CELLS))


def _lines(monitor: int, first: int, records: Records) -> list[Line]:
    cells = np.hstack([records.costs, records.decisions, records.taken]).astype("<f8")
    widths = np.where(records.has_taken, cells.shape[1], cells.shape[1] - records.taken.shape[1]).tolist()
    labels = [None if label is None else json.dumps(label) for label in records.labels]
    return [
        (monitor, first + row, labels[row], cells[row, : widths[row]].tobytes(), known.tobytes() or None)
        for row, known in enumerate(records.known.astype("<f8"))
    ]


def _records(positions: Integers, lines: list[Line], layout: Layout) -> Records:
    _, _, labels, packed, known = zip(*lines, strict=True)
    untaken, width = np.full(layout.variables, np.nan, "<f8").tobytes(), layout.d + 2 * layout.variables
    cells = np.frombuffer(b"".join(row if len(row) == 8 * width else row + untaken for row in packed), "<f8")
    parts = np.hsplit(cells.reshape(len(lines), width), [layout.d, layout.d + layout.variables])
    costs, decisions, taken = (part.copy() for part in parts)
    inputs = np.frombuffer(b"".join(row or b"" for row in known), "<f8")
    names = np.array([label and json.loads(label) for label in labels], object)
    return Records(positions, names, costs, decisions, taken, inputs.reshape(len(lines), len(inputs) // len(lines)))


class Rows:
    """One monitor's, by their stored numbers."""

    def __init__(self, connection: sa.Connection, monitor: int) -> None:
        self._connection, self._run, self._monitor = connection, connection.execute, monitor

    def _between(self, first: int, length: int) -> sa.ColumnElement[bool]:
        return (ROWS.c.monitor == self._monitor) & ROWS.c.number.between(first, first + length - 1)

    def _loose(self, first: int) -> sa.ColumnElement[bool]:
        return (LOOSE_ROWS.c.monitor == self._monitor) & (LOOSE_ROWS.c.first == first)

    def fetch(self, positions: Integers, numbers: Integers, layout: Layout) -> Records | None:
        """None if one of them has gone."""
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) != 1) + 1)
        lone = [number for run in runs if len(run) <= SHORT_RUN for number in run.tolist()]
        wanted = [self._between(int(run[0]), len(run)) for run in runs if len(run) > SHORT_RUN]
        for start in range(0, len(lone), MOST_LISTED):
            wanted.append((ROWS.c.monitor == self._monitor) & ROWS.c.number.in_(lone[start : start + MOST_LISTED]))
        found = {line[1]: tuple(line) for each in wanted for line in self._run(ROWS.select().where(each)).all()}
        if len(found) < len(numbers):
            return None
        return _records(positions, [found[number] for number in numbers.tolist()], layout)

    def _insert(self, lines: list[Line]) -> None:
        """Straight to the driver, since SQLAlchemy's work on each line would hold the lock for longer."""
        marks = ", ".join(["?" if self._connection.dialect.paramstyle == "qmark" else "%s"] * len(ROWS.c))
        self._connection.exec_driver_sql(
            f"INSERT INTO {ROWS.name} ({', '.join(ROWS.c.keys())}) VALUES ({marks})", lines
        )

    def _reserve(self, length: int) -> int:
        own = STATES.c.monitor == self._monitor
        self._run(STATES.update().where(own).values(next_number=STATES.c.next_number + length))
        return int(self._run(sa.select(STATES.c.next_number).where(own)).scalar() or length) - length

    def add(self, records: Records) -> int:
        """Within the caller's transaction. Returns the first one's number."""
        first = self._reserve(len(records))
        self._insert(_lines(self._monitor, first, records))
        return first

    def remove(self, number: int) -> None:
        self._run(ROWS.delete().where(self._between(number, 1)))

    def put(self, number: int, record: Records) -> None:
        self.remove(number)
        self._insert(_lines(self._monitor, number, record))

    @contextmanager
    def _step(self) -> Iterator[None]:
        """SQLite has one lock and no queue for it, so it is left free for as long as it was held."""
        with writing(self._connection, unseen=True):
            started = time.monotonic()
            yield
        if self._connection.dialect.name == "sqlite":
            time.sleep(time.monotonic() - started)

    def _require_loose(self, change: sa.Update | sa.Delete, first: int) -> None:
        if not self._run(change.where(self._loose(first), LOOSE_ROWS.c.expires > 0)).rowcount:
            raise UnavailableError("The batch was given up before all its rows were stored; send it again.")

    @contextmanager
    def staged(self, records: Records, layout: Layout) -> Iterator[int]:
        """Stores rows that no one sees yet, and gives the first one's number. They go again unless they are kept."""
        with writing(self._connection, unseen=True):
            first = self._reserve(len(records))
            self.let_go(first, len(records), time.time() + ABANDONED_SECONDS)
        try:
            for rows in steps(len(records), layout):
                lines = _lines(self._monitor, first + rows.start, records[rows])
                with self._step():
                    self._require_loose(LOOSE_ROWS.update().values(expires=time.time() + ABANDONED_SECONDS), first)
                    self._insert(lines)
            yield first
        finally:
            with writing(self._connection):
                self._run(LOOSE_ROWS.update().where(self._loose(first)).values(expires=0))
            sweep(self._connection)

    def keep(self, first: int) -> int:
        """Within the caller's transaction: makes staged rows the monitor's."""
        self._require_loose(LOOSE_ROWS.delete(), first)
        return first

    def let_go(self, first: int, length: int, expires: float) -> None:
        self._run(LOOSE_ROWS.insert().values(monitor=self._monitor, first=first, length=length, expires=expires))

    def let_all_go(self) -> None:
        """Within the caller's transaction. A sweep then removes them."""
        end = self._reserve(0)
        self._run(LOOSE_ROWS.delete().where(LOOSE_ROWS.c.monitor == self._monitor))
        self.let_go(0, end, 0)

    def clear(self, first: int, length: int) -> None:
        """Removes loose rows whose time is up."""
        with writing(self._connection):
            expired = LOOSE_ROWS.update().where(self._loose(first), LOOSE_ROWS.c.expires < time.time())
            if not self._run(expired.values(expires=0)).rowcount:
                return
            size = self._run(sa.select(sa.func.length(ROWS.c.cells)).where(self._between(first, length)).limit(1))
            cells = (size.scalar() or 0) // 8
        for rows in row_blocks(length, CELLS_PER_ROW + cells, cells=4 * STEP_CELLS):
            with self._step():
                self._run(ROWS.delete().where(self._between(first + rows.start, min(rows.stop, length) - rows.start)))
        with writing(self._connection):
            self._run(LOOSE_ROWS.delete().where(self._loose(first), LOOSE_ROWS.c.length == length))


def sweep(connection: sa.Connection) -> None:
    """Removes every monitor's loose rows whose time is up, and so also those that a crash left behind."""
    for loose in connection.execute(LOOSE_ROWS.select().where(LOOSE_ROWS.c.expires < time.time())).all():
        Rows(connection, loose.monitor).clear(loose.first, loose.length)
