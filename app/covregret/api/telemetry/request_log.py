"""The outermost layer: gives each request an id, one log line and its metrics."""

import json
import secrets
import sys
import time
from contextlib import suppress
from typing import Any

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from covregret.api.telemetry.metrics import Metrics
from covregret.api.workers.process import places_of
from covregret.errors import CovregretError

#: nginx's status for a caller who hung up.
HUNG_UP = 499
_METHODS = frozenset({"GET", "HEAD", "POST", "PUT", "DELETE", "OPTIONS", "PATCH"})


def log(**fields: object) -> None:
    """One JSON line on standard output. No caller passes a key, and only an alarm has anything a user sent."""
    with suppress(OSError):  # a full disk must not stop the service
        sys.stdout.write(json.dumps({"time": round(time.time(), 3), **fields}) + "\n")
        sys.stdout.flush()


def fault_of(error: Exception) -> dict[str, list[str]]:
    """For the log, if it is a bug. Its own text could hold a user's data, so only its type and place are kept."""
    return {} if isinstance(error, CovregretError) else {"fault": [type(error).__name__, *places_of(error)]}


class RequestLog:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self.app, self.metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        started, request_id, status = time.monotonic(), secrets.token_hex(8), HUNG_UP
        #: What the layers inside add to the log line. Their `status` stands for a reply that went wrong once begun.
        notes: dict[str, Any] = {}
        scope["notes"], scope["request_id"] = notes, request_id

        async def marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [
                    *message["headers"],
                    (b"x-request-id", request_id.encode()),
                    (b"x-content-type-options", b"nosniff"),
                ]
            await send(message)

        try:
            await self.app(scope, receive, marked)
        except Exception as error:
            if "status" not in notes:  # or else it is only the way in which a begun reply was cut short
                notes |= {"status": 500} | fault_of(error)
        finally:
            status = notes.pop("status", status)
            # The route's pattern, since a path can hold a monitor's name.
            route, seconds = getattr(scope.get("route"), "path", "other"), time.monotonic() - started
            self.metrics.record(route, status, seconds)
            method = scope["method"] if scope["method"] in _METHODS else "other"
            log(request_id=request_id, method=method, route=route, status=status, ms=round(1000 * seconds, 1), **notes)
