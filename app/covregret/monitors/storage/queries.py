"""Every query. Rows never change once they are stored, so reading them takes no lock."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
import sqlalchemy as sa

from covregret.core.arrays import Integers, row_blocks
from covregret.errors import NotFoundError
from covregret.monitors.contract import MonitorEntry, MonitorRequest
from covregret.monitors.definition import as_text, from_text
from covregret.monitors.records import Records
from covregret.monitors.state import State
from covregret.monitors.storage.schema import KEYS, MONITORS, ROWS
from covregret.text import quoted

Label = str | int | None


@dataclass(frozen=True)
class Stored:
    id: int
    name: str
    revision: int
    definition: MonitorRequest
    state: State


def _absent(name: str) -> NotFoundError:
    return NotFoundError(f"There is no monitor named {quoted(name)}; create it with PUT, or see GET /monitors.", "name")


class Store:
    def __init__(self, connection: sa.Connection) -> None:
        self._run = connection.execute

    def _found(self, name: str, query: sa.Select[Any]) -> Stored:
        if (row := self._run(query).first()) is None:
            raise _absent(name)
        return Stored(row.id, name, row.revision, from_text(row.definition), State.unpacked(row.state, row.sums))

    def monitor(self, name: str) -> Stored:
        return self._found(name, MONITORS.select().where(MONITORS.c.name == name))

    def locked(self, monitor: Stored) -> Stored:
        """The monitor as it is now. No one else can change it until the transaction ends."""
        own = MONITORS.c.id == monitor.id
        if self._run(sa.select(MONITORS.c.revision).where(own).with_for_update()).scalar() == monitor.revision:
            return monitor
        return self._found(monitor.name, MONITORS.select().where(own))

    def entries(self) -> list[MonitorEntry]:
        found = map(MonitorEntry.model_validate_json, self._run(sa.select(MONITORS.c.entry)).scalars())
        return sorted(found, key=lambda entry: entry.name)

    def create(self, definition: MonitorRequest, state: State, entry: MonitorEntry) -> None:
        fields = {"name": entry.name, "definition": as_text(definition), "entry": entry.model_dump_json()}
        self._run(MONITORS.insert().values(revision=0, **fields, **state.packed()))

    def update(self, monitor: Stored, state: State, entry: MonitorEntry) -> None:
        changes = {"revision": monitor.revision + 1, "entry": entry.model_dump_json(), **state.packed()}
        self._run(MONITORS.update().where(MONITORS.c.id == monitor.id).values(changes))

    def delete(self, monitor: Stored) -> None:
        for table, column in ((ROWS, "monitor"), (KEYS, "monitor"), (MONITORS, "id")):
            self._run(table.delete().where(table.c[column] == monitor.id))

    def digest(self, monitor: Stored, key: str) -> str | None:
        return self._run(sa.select(KEYS.c.digest).where(KEYS.c.monitor == monitor.id, KEYS.c.key == key)).scalar()

    def add_key(self, monitor: Stored, key: str, digest: str) -> None:
        self._run(KEYS.insert().values(monitor=monitor.id, key=key, digest=digest))

    def add_rows(self, monitor: Stored, records: Records, labels: list[Label]) -> None:
        for rows in row_blocks(len(records), 50 + records.costs.shape[1], cells=2**19):
            block = records[rows]
            parts = [block.costs, block.decisions, *([block.taken] if block.has_taken.any() else [])]
            lines = zip(block.numbers.tolist(), labels[rows], np.hstack(parts).astype("<f8"), strict=True)
            self._run(
                ROWS.insert(),
                [
                    {
                        "monitor": monitor.id,
                        "number": number,
                        "label": None if label is None else json.dumps(label),
                        "cells": cells.tobytes(),
                    }
                    for number, label, cells in lines
                ],
            )

    def sample(self, monitor: Stored) -> Records:
        """The rows that its reply is made from."""
        return self.rows(monitor, monitor.state.sample(monitor.definition.window), monitor.state.d)[0]

    def rows(self, monitor: Stored, numbers: Integers, d: int) -> tuple[Records, list[Label]]:
        """`numbers` rise. The consecutive ones at their end are fetched as a range, and the few others by number."""
        found: list[sa.Row[Any]] = []
        if len(numbers):
            run = int(np.searchsorted(numbers - np.arange(len(numbers)), numbers[-1] - len(numbers) + 1))
            own = sa.select(ROWS.c.label, ROWS.c.cells).where(ROWS.c.monitor == monitor.id).order_by(ROWS.c.number)
            found += self._run(own.where(ROWS.c.number.in_(numbers[:run].tolist()))) if run else []
            found += self._run(own.where(ROWS.c.number.between(int(numbers[run]), int(numbers[-1]))))
        if len(found) < len(numbers):  # deleted meanwhile
            raise _absent(monitor.name)
        untaken = np.full(d, np.nan, "<f8").tobytes()
        full_row = 3 * len(untaken)  # costs, decisions and taken
        cells = b"".join(row.cells if len(row.cells) == full_row else row.cells + untaken for row in found)
        costs, decisions, taken = np.frombuffer(cells, "<f8").reshape(len(found), 3, d).transpose(1, 0, 2).copy()
        return Records(numbers, costs, decisions, taken), [row.label and json.loads(row.label) for row in found]
