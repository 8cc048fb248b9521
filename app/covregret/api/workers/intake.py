"""Admits a request, and takes in its body. A large body goes to a file, so this process stays small."""

import asyncio
import re
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from typing import IO

from starlette.requests import ClientDisconnect, Request

from covregret.api.settings import Settings
from covregret.api.workers.content_encoding import decoded
from covregret.api.workers.spool import new_spool, read_spool
from covregret.errors import BusyError, TimeLimitError, UnavailableError

#: A body of up to this many bytes stays in memory.
SMALL_BODY = 2**17
#: Seconds of silence after which a sender is taken to have stalled.
LONGEST_PAUSE = 30
#: Bytes kept from each end of a large body, where a time_limit is likely to stand.
END_BYTES = 2048
_TIME_LIMIT = re.compile(rb'"time_limit"\s*:\s*(\d+(?:\.\d+)?(?:[eE][-+]?\d+)?)')


@dataclass
class Body:
    content_type: str
    #: The whole of a small body; the first and last bytes of one that is in the file at `path`.
    content: bytes = b""
    path: str | None = None
    size: int = 0

    def read(self) -> bytes:
        return self.content if self.path is None else read_spool(self.path)

    def likely_time_limit(self) -> float | None:
        """A guess from the raw bytes, used while the request waits for a worker. The parsed value then replaces it."""
        found = _TIME_LIMIT.findall(self.content)
        return float(found[0]) or None if len(found) == 1 else None


def _ends(kept: bytes, chunk: bytes) -> bytes:
    first = (kept + chunk[:END_BYTES])[:END_BYTES]
    last = (kept[-END_BYTES:] + chunk[-END_BYTES:])[-END_BYTES:]
    return first + last


class Intake:
    def __init__(self, settings: Settings) -> None:
        self._limits, self._time_limit = settings.limits, settings.time_limit
        self._most_requests, self._most_bytes = settings.max_requests, settings.max_in_flight_mb * 2**20
        self._requests = self._bytes = 0

    def _reserve(self, size: int, held: int) -> int:
        """Raises the bytes that a request holds from `held` to `size`."""
        self._limits.require_bytes(size, "the body")
        # A body within its own limit is always let in alone, and a small one beside any others.
        if size > SMALL_BODY and self._bytes > held and self._bytes + size - held > self._most_bytes:
            raise BusyError("The service holds as many bytes as it admits; try again after Retry-After seconds.")
        self._bytes += size - held
        return size

    async def _chunks(self, request: Request) -> AsyncIterator[bytes]:
        deadline, more = time.monotonic() + self._time_limit, True
        while more:
            try:
                async with asyncio.timeout(min(LONGEST_PAUSE, deadline - time.monotonic())):
                    message = await request.receive()
            except TimeoutError:
                raise TimeLimitError("The body did not arrive in time; send it again, without pauses.") from None
            if message["type"] == "http.disconnect":
                raise ClientDisconnect
            more = message.get("more_body", False)
            yield message.get("body", b"")

    @asynccontextmanager
    async def admitted(self, request: Request) -> AsyncIterator[Body]:
        declared = int(request.headers.get("content-length") or 0)
        self._limits.require_bytes(declared, "the body")
        if self._requests >= self._most_requests:
            raise BusyError("The service has as many requests as it admits; try again after Retry-After seconds.")
        held, size, body = self._reserve(declared, 0), 0, Body(request.headers.get("content-type", ""))
        spool: IO[bytes] | None = None
        self._requests += 1
        try:
            async for chunk in decoded(request, self._chunks(request), self._limits):
                size += len(chunk)
                held = self._reserve(size, held) if size > held else held
                try:
                    if spool is None and size > SMALL_BODY:
                        spool, body.path = new_spool()
                        spool.write(body.content)
                    if spool:
                        spool.write(chunk)
                        spool.flush()
                except OSError:
                    raise UnavailableError(
                        "The service has no room on disk for a large body; free some, or set TMPDIR."
                    ) from None
                body.content = _ends(body.content, chunk) if spool else body.content + chunk
            body.size = size
            yield body
        finally:
            self._requests -= 1
            self._bytes -= held
            if spool:
                with suppress(OSError):
                    spool.close()
