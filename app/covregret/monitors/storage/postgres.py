"""What is particular to PostgreSQL: poolers, lists of hosts, and a server that stops answering."""

import time
from collections.abc import Generator
from contextlib import suppress
from typing import Any

import psycopg
import sqlalchemy as sa

from covregret.monitors.storage.patience import CONNECT_SECONDS, LOCK_SECONDS, answer_seconds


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

    @sa.event.listens_for(made, "do_connect")
    def connect(_dialect: object, _record: object, positional: Any, keywords: Any) -> _ImpatientConnection:
        return _ImpatientConnection.connect(*positional, **keywords)

    return made
