"""How long we wait for a database. The wait ends before the time limit does, so that the refusal names its cause."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from covregret.errors import TimeLimitError
from covregret.job import current_job

CONNECT_SECONDS, LOCK_SECONDS = 3, 30
#: A pooler accepts a connection for a server that has hung, so the first query must be answered soon too.
GREETING_SECONDS = 5
#: A sound database answers within this, so it is not blamed for work that has used up its own time.
LEAST_SECONDS = 0.3

_greeting = ContextVar("greeting", default=False)


def seconds_to_wait() -> float:
    try:
        return max(LEAST_SECONDS, current_job().seconds_left())
    except TimeLimitError:
        return LEAST_SECONDS


@contextmanager
def greeting() -> Iterator[None]:
    token = _greeting.set(True)
    try:
        yield
    finally:
        _greeting.reset(token)


def lock_seconds() -> float:
    return min(LOCK_SECONDS, seconds_to_wait())


def answer_seconds() -> float:
    left = seconds_to_wait()
    if _greeting.get():
        return min(GREETING_SECONDS, left)
    return left if math.isfinite(left) else 2 * LOCK_SECONDS
