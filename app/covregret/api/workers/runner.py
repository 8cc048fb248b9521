"""Takes a request from its first byte to its reply: admission, a worker, progress, and the caller hanging up."""

import asyncio
import json
import time
from collections.abc import AsyncGenerator, Callable
from contextlib import aclosing
from dataclasses import replace
from functools import partial
from typing import Any

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from covregret import questions
from covregret.api.failures import as_refusal, failure_body
from covregret.api.settings import Settings
from covregret.api.telemetry.metrics import Metrics
from covregret.api.telemetry.request_log import HUNG_UP, fault_of
from covregret.api.workers import tasks
from covregret.api.workers.intake import Body, Intake
from covregret.api.workers.pool import TICK, Pool, Progress, Work
from covregret.errors import TooLargeError
from covregret.job import Job, running

JSON, EVENTS = "application/json", "text/event-stream"
#: Seconds between signs of life, so that a proxy does not close a quiet stream.
HEARTBEAT = 10
#: The largest table that the server answers itself. A larger one would hold up other requests.
QUICK_CELLS, QUICK_COLUMNS = 50_000, 500
#: When the cores are all busy, the server's own loop comes first, then monitors, then analyses.
MONITOR_NICENESS, ANALYSIS_NICENESS = 1, 5


class Runner:
    """Analyses have one and monitors another, with its own limits and workers, so that neither can stall the other."""

    def __init__(self, settings: Settings, metrics: Metrics, *, for_monitors: bool = False) -> None:
        self._settings, self._limits, self._for_monitors = settings, settings.limits, for_monitors
        self._quick_limits = replace(
            self._limits, cells=min(self._limits.cells, QUICK_CELLS), columns=min(self._limits.columns, QUICK_COLUMNS)
        )
        niceness = MONITOR_NICENESS if for_monitors else ANALYSIS_NICENESS
        self.intake, self.pool = Intake(settings), Pool(settings.processes, niceness, metrics)

    def _at_once(self, name: str, body: Body) -> bytes | None:
        """The reply to a small request that needs no solver, which takes less time than a hand-over would."""
        question = questions.by_function()[name]
        if body.path or question.needs_solver is None or body.content_type.lower().startswith("multipart/"):
            return None
        try:
            with running(Job(self._settings.time_limit, time.monotonic(), self._quick_limits)):
                fields = tasks.fields_of(body, question.request)
                if isinstance(fields, dict) and question.needs_solver(fields):
                    return None
                return tasks.as_json(question.answer(fields))
        except TooLargeError:
            return None

    def work(self, body: Body, task: Callable[[Body], Any], progress: Progress) -> Work:
        job = Job(self._settings.time_limit, time.monotonic(), self._limits, self._settings.dask_address)
        return Work(job, partial(task, body), body.size, job.within(body.likely_time_limit()).time_limit, progress)

    async def in_worker(
        self, request: Request, body: Body, task: Callable[[Body], Any], progress: Progress | None = None
    ) -> Any:
        work = asyncio.ensure_future(self.pool.run(self.work(body, task, progress or Progress())))
        # Once the body is in, the only message left to receive is that the caller has gone.
        hang_up = asyncio.ensure_future(request.receive())
        try:
            await asyncio.wait([work, hang_up], return_when=asyncio.FIRST_COMPLETED)
        finally:
            hang_up.cancel()
            if work.cancel():
                await asyncio.wait([work])
        if work.cancelled():
            raise ClientDisconnect
        return work.result()

    async def run(self, request: Request, task: Callable[[Body], Any]) -> Any:
        request.scope["has_stored"] = self._for_monitors and request.method != "GET"
        async with self.intake.admitted(request) as body:
            return await self.in_worker(request, body, task)

    async def analyse(self, name: str, request: Request) -> Response:
        if EVENTS in request.headers.get("accept", ""):
            return _EventStream(self, request, partial(tasks.answer, name))
        async with self.intake.admitted(request) as body:
            reply = self._at_once(name, body) or await self.in_worker(request, body, partial(tasks.answer, name))
        return Response(reply, media_type=JSON)


class _EventStream(Response):
    """`progress` events, then one `result` or `error`. A request that is not admitted gets a plain refusal."""

    def __init__(self, runner: Runner, request: Request, task: Callable[[Body], bytes]) -> None:
        self._runner, self._request, self._task = runner, request, task

    async def _events(self, body: Body) -> AsyncGenerator[bytes]:
        progress, told, last_sent = Progress(), 0, time.monotonic()
        work = asyncio.ensure_future(self._runner.in_worker(self._request, body, self._task, progress))
        try:
            while not work.done():
                await asyncio.wait([work], timeout=TICK)
                if told < progress.done <= progress.total:
                    told, last_sent = progress.done, time.monotonic()
                    yield b"event: progress\ndata: " + json.dumps({"done": told, "total": progress.total}).encode()
                elif time.monotonic() > last_sent + HEARTBEAT:
                    last_sent = time.monotonic()
                    yield b": working" if progress.is_running else b": queued"
            yield b"event: result\ndata: " + work.result()
        finally:
            if work.cancel():
                await asyncio.wait([work])

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def write(text: bytes, *, more: bool = True) -> None:
            await send({"type": "http.response.body", "body": text, "more_body": more})

        async with self._runner.intake.admitted(self._request) as body, aclosing(self._events(body)) as events:
            headers = [
                (b"content-type", EVENTS.encode()),
                (b"cache-control", b"no-store"),
                (b"x-accel-buffering", b"no"),
            ]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            try:
                async for event in events:
                    await write(event + b"\n\n")
            except ClientDisconnect:
                scope["notes"]["status"] = HUNG_UP
            except Exception as error:
                # The 200 has been sent, but the log and the metrics get the status that a plain reply would have had.
                refusal = as_refusal(error)
                scope["notes"] |= {"status": refusal.status, "code": refusal.code} | fault_of(error)
                await write(b"event: error\ndata: " + failure_body(refusal).encode() + b"\n\n")
            await write(b"", more=False)
