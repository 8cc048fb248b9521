"""Counts large replies until their callers have read them, and gives up on a caller who does not."""

import asyncio

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from covregret.api.failures import failure_reply
from covregret.api.telemetry.request_log import HUNG_UP
from covregret.api.workers.intake import LONGEST_PAUSE, SMALL_BODY
from covregret.errors import BusyError

#: A reply leaves in pieces of this many bytes, since the server would take a copy of whatever it is handed.
PIECE = 2**18


class Outbox:
    def __init__(self, app: ASGIApp, megabytes: float, longest_pause: float = LONGEST_PAUSE) -> None:
        self.app, self._most_bytes, self._longest_pause, self._bytes = app, megabytes * 2**20, longest_pause, 0

    def _require_room(self, size: int, scope: Scope) -> None:
        # As with bodies, one reply alone always has room. So has the news that something was stored.
        if self._bytes and self._bytes + size > self._most_bytes and not scope.get("has_stored"):
            raise BusyError("Too many replies are still unread; try again after Retry-After seconds.")

    async def _in_pieces(self, message: Message, send: Send) -> None:
        body, more = message.get("body", b""), message.get("more_body", False)
        for start in range(0, len(body) or 1, PIECE):
            async with asyncio.timeout(self._longest_pause):
                piece = {"body": body[start : start + PIECE], "more_body": more or start + PIECE < len(body)}
                await send({**message, **piece})

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        held, is_over = 0, False

        def hold(size: int) -> None:
            nonlocal held
            if size > SMALL_BODY and not held:
                self._require_room(size, scope)
                held, self._bytes = size, self._bytes + size

        async def counted(message: Message) -> None:
            nonlocal is_over
            if is_over:
                return None
            if message["type"] == "http.response.start":
                try:
                    hold(int(Headers(raw=message["headers"]).get("content-length", 0)))
                except BusyError as error:
                    is_over, scope["notes"]["code"] = True, error.code
                    return await failure_reply(error)(scope, receive, send)
                return await send(message)
            # A stream has declared no length. It gets the refusal, and passes it on as an event.
            hold(len(message.get("body", b"")))
            try:
                await (self._in_pieces(message, send) if held and "body" in message else send(message))
            except TimeoutError:
                is_over, scope["notes"]["status"] = True, HUNG_UP

        try:
            await self.app(scope, receive, counted)
        finally:
            self._bytes -= held
