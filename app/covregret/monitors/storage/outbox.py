"""Alarms that have rung and are still to be announced. One is stored in the transaction that rings it."""

import json
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from covregret.monitors.contract import MonitorEntry
from covregret.monitors.storage.database import writing
from covregret.monitors.storage.schema import ALARMS

#: The most that are looked at in one go.
MOST_PENDING = 100


@dataclass(frozen=True)
class Pending:
    id: str
    message: dict[str, Any]
    logged: bool
    attempts: int
    due: float


def add(connection: sa.Connection, entry: MonitorEntry) -> None:
    identity, now = uuid.uuid4().hex, time.time()
    figures = entry.model_dump(include={"name", "rows", "limit", "window_taken_regret"})
    message = {"id": identity, "rang": round(now, 3), **figures, **entry.alarm.model_dump(exclude={"active"})}
    fields = {"id": identity, "message": json.dumps(message), "logged": False, "attempts": 0, "due": now}
    connection.execute(ALARMS.insert().values(fields))


def pending(connection: sa.Connection) -> list[Pending]:
    found = connection.execute(ALARMS.select().order_by(ALARMS.c.logged, ALARMS.c.due).limit(MOST_PENDING)).all()
    connection.rollback()
    return [Pending(row.id, json.loads(row.message), row.logged, row.attempts, row.due) for row in found]


def log_once(connection: sa.Connection, alarm: Pending, log: Callable[[], None]) -> None:
    """Logs before the commit, so that a crash can repeat the line but never lose it."""
    with writing(connection):
        unlogged = ALARMS.update().where(ALARMS.c.id == alarm.id, ~ALARMS.c.logged)
        if connection.execute(unlogged.values(logged=True)).rowcount:
            log()


def claim(connection: sa.Connection, alarm: Pending, seconds: float) -> bool:
    """Whether this process gets the next attempt. Should it die, another takes over after `seconds`."""
    with writing(connection):
        same = (ALARMS.c.id == alarm.id) & (ALARMS.c.attempts == alarm.attempts)
        claimed = ALARMS.update().where(same).values(attempts=alarm.attempts + 1, due=time.time() + seconds)
        return bool(connection.execute(claimed).rowcount)


def postpone(connection: sa.Connection, alarm: Pending, seconds: float) -> None:
    with writing(connection):
        connection.execute(ALARMS.update().where(ALARMS.c.id == alarm.id).values(due=time.time() + seconds))


def remove(connection: sa.Connection, alarm: Pending) -> None:
    with writing(connection):
        connection.execute(ALARMS.delete().where(ALARMS.c.id == alarm.id))
