"""What is particular to PostgreSQL: poolers, lists of hosts, and a server that stops answering."""

import math
import time
from collections.abc import Generator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any

import psycopg
import sqlalchemy as sa

from covregret.monitors.storage.patience import CONNECT_SECONDS, LOCK_SECONDS, answer_seconds, seconds_to_wait


class NoAnswerError(psycopg.OperationalError):
    """The server took a query and said nothing more."""


class _ImpatientConnection(psycopg.Connection[Any]):
    """A hung server cannot enforce a timeout of its own, and its machine still acknowledges our packets."""

    def wait(self, gen: Any, *positional: Any, **keywords: Any) -> Any:
        return super().wait(self._until(time.monotonic() + answer_seconds(), gen), *positional, **keywords)

    def _until(self, deadline: float, steps: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
        """psycopg resumes `steps` ten times a second, whether or not the socket is ready."""
        ready = None
        while True:
            try:
                wanted = steps.send(ready)
            except StopIteration as end:
                return end.value
            ready = yield wanted
            if not ready and time.monotonic() > deadline:
                with suppress(psycopg.Error):
                    self.close()
                raise NoAnswerError


def _close_when_made(attempt: Future[_ImpatientConnection]) -> None:
    if attempt.exception() is None:
        attempt.result().close()


def _connect(_dialect: object, _record: object, positional: Any, keywords: Any) -> _ImpatientConnection:
    """In a thread, since psycopg's own timeout is for each host, and may be longer than the request has left."""
    thread, seconds = ThreadPoolExecutor(1), seconds_to_wait()
    attempt = thread.submit(_ImpatientConnection.connect, *positional, **keywords)
    thread.shutdown(wait=False)
    try:
        return attempt.result(seconds if math.isfinite(seconds) else None)
    except TimeoutError:
        attempt.add_done_callback(_close_when_made)
        raise NoAnswerError from None


def engine(url: sa.URL) -> sa.Engine:
    defaults: dict[str, object] = {"connect_timeout": CONNECT_SECONDS, "tcp_user_timeout": 1000 * LOCK_SECONDS}
    if "," in ",".join(url.normalized_query.get("host", ())):
        defaults["target_session_attrs"] = "read-write"  # never a standby
    options = {name: value for name, value in defaults.items() if name not in url.query}
    made = sa.create_engine(
        url,
        poolclass=sa.NullPool,
        hide_parameters=True,
        use_native_hstore=False,
        # Writers queue for a row's lock and must then see the row as it has become, whatever the server's default.
        isolation_level="READ COMMITTED",
        # A pooler may run each transaction on another connection, which lacks our prepared statements.
        connect_args=options | {"prepare_threshold": None},
    )
    sa.event.listen(made, "do_connect", _connect)
    return made
