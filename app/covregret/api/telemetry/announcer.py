"""Tells the log and the operator's webhook of each alarm. They wait in the database, so a restart loses none."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial

import httpx
from pydantic import HttpUrl

from covregret.api.telemetry.request_log import log
from covregret.errors import UnavailableError
from covregret.monitors.storage import outbox
from covregret.monitors.storage.database import connected, is_unused

#: In seconds: how often to look for alarms that another process left behind, and the least time between two looks.
LOOK_EVERY, SHORTEST_WAIT = 5.0, 0.2
#: Each step of a post (connecting, sending, hearing) may take this long. No one else tries within the lease.
POST_SECONDS, LEASE_SECONDS = 5, 20
#: The wait after a failed post doubles from a second up to the first of these. After the second it is given up.
LONGEST_WAIT, GIVE_UP_SECONDS = 300, 3 * 24 * 3600


class Announcer:
    """Works in a thread of its own, since neither a slow webhook nor a slow database may hold up a request."""

    def __init__(self, address: str | None, webhook: HttpUrl | None) -> None:
        self._address, self._webhook = address, webhook
        self._woken, self._stopped = threading.Event(), threading.Event()

    def wake(self) -> None:
        self._woken.set()

    @contextmanager
    def running(self) -> Iterator[None]:
        thread = threading.Thread(target=self._run, name="announcer", daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._stopped.set()
            self.wake()
            thread.join(POST_SECONDS)  # a post that is cut off would be sent again

    def _run(self) -> None:
        while not self._stopped.is_set():
            self._woken.clear()
            wait = LOOK_EVERY
            try:
                wait = self._announce()
            except UnavailableError:
                pass  # the gauges report that
            except Exception as error:  # later alarms must still be told
                log(event="alarm_not_announced", fault=type(error).__name__)
            self._stopped.wait(SHORTEST_WAIT)
            self._woken.wait(wait)

    def _announce(self) -> float:
        """Logs the new alarms, and posts one. Returns the seconds until there is more to do."""
        if is_unused(self._address):
            return LOOK_EVERY
        with connected(self._address) as connection:
            alarms = outbox.pending(connection)
            for alarm in alarms:
                if not alarm.logged:
                    outbox.log_once(connection, alarm, partial(log, event="alarm", **alarm.message))
                # One that a replica with a webhook has begun to post is left to it.
                if self._webhook is None and (not alarm.attempts or _is_too_old(alarm)):
                    outbox.remove(connection, alarm)
            if self._webhook is None or not alarms:
                return LOOK_EVERY
            alarm = min(alarms, key=lambda each: each.due)
            if (wait := alarm.due - time.time()) > 0 or not outbox.claim(connection, alarm, LEASE_SECONDS):
                return min(max(wait, 0), LOOK_EVERY)
        fault = self._post(alarm)
        given_up = fault is not None and _is_too_old(alarm)
        if fault:
            log(event="alarm_not_posted", id=alarm.id, attempt=alarm.attempts + 1, fault=fault, given_up=given_up)
        with connected(self._address) as connection:
            if fault is None or given_up:
                outbox.remove(connection, alarm)
            else:
                outbox.postpone(connection, alarm, min(2**alarm.attempts, LONGEST_WAIT))
        return 0

    def _post(self, alarm: outbox.Pending) -> str | None:
        """What went wrong, in words that hold no part of the URL, which may be a secret. The reply is not read."""
        headers = {"Idempotency-Key": alarm.id}
        try:
            with httpx.stream(
                "POST", str(self._webhook), json=alarm.message, headers=headers, timeout=POST_SECONDS
            ) as reply:
                return None if reply.is_success else f"status {reply.status_code}"
        except httpx.HTTPError as error:
            return type(error).__name__


def _is_too_old(alarm: outbox.Pending) -> bool:
    return bool(time.time() - alarm.message["rang"] > GIVE_UP_SECONDS)
