"""How any change is made: worked out with no lock held, reply and all, and then written in one short transaction."""

import hashlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import count

from covregret.errors import ConflictError
from covregret.job import current_job
from covregret.monitors.contract import Monitor
from covregret.monitors.snapshot import Fetch, Snapshot
from covregret.monitors.status import entry_of, status
from covregret.monitors.storage import outbox
from covregret.monitors.storage.queries import Store, Stored

#: If another writer comes between, work that took less than this is done again under the lock.
QUICK_SECONDS = 0.25
#: Slower work is first tried again this often with no lock.
SLOW_TRIES = 3


@dataclass(frozen=True)
class Plan:
    reply: Monitor
    #: Writes any rows, and returns the monitor as it is to be stored. None where there is nothing to do.
    write: Callable[[], Stored] | None = None


def snapshot(store: Store, monitor: Stored, fetch: Fetch | None = None) -> Snapshot:
    parts = monitor.name, monitor.definition, monitor.state, monitor.sums
    return Snapshot.of(*parts, fetch or partial(store.rows, monitor))


def unchanged(store: Store, monitor: Stored) -> Plan:
    return Plan(status(snapshot(store, monitor)))


@dataclass(frozen=True)
class Once:
    """An Idempotency-Key, if one was sent, and a digest of what it asks for."""

    key: str | None
    digest: Callable[[], str]

    @property
    def _stored_key(self) -> str:
        return hashlib.sha256(str(self.key).encode()).hexdigest()

    def is_done(self, store: Store, monitor: Stored) -> bool:
        if self.key is None or (earlier := store.digest(monitor, self._stored_key)) is None:
            return False
        if earlier != self.digest():
            raise ConflictError(
                "This Idempotency-Key came with other rows before; give each batch a key of its own.", "Idempotency-Key"
            )
        return True

    def note(self, store: Store, monitor: Stored) -> None:
        if self.key is not None:
            store.add_key(monitor, self._stored_key, self.digest())


def change(store: Store, monitor: Stored, planner: Callable[[Stored], Plan], once: Once | None = None) -> Monitor:
    """A change whose figures fail is not stored."""

    def plan_for(now: Stored) -> Plan:
        return unchanged(store, store.latest(now)) if once and once.is_done(store, now) else planner(now)

    tries = count(1)
    while True:
        started = time.monotonic()
        monitor, plan = store.steadily(store.latest(monitor), plan_for)
        if plan.write is None:
            return plan.reply
        may_wait = time.monotonic() - started > QUICK_SECONDS and next(tries) < SLOW_TRIES
        with store.locked(monitor) as now:
            if now is not monitor:
                if may_wait:
                    continue
                plan = plan_for(now)
            if plan.write:
                after = plan.write()
                store.update(now, after, entry := entry_of(plan.reply, after.state))
                if once:
                    once.note(store, now)
                if entry.alarm.active and now.state.alarm.since_row is None:
                    outbox.add(store.connection, entry)
                current_job().seconds_left()
        return plan.reply
