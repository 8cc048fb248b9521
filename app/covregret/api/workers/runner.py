"""Takes a request from its first byte to its reply: admission, a worker, progress, and the caller hanging up."""

import asyncio
import json
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from covregret import questions
from covregret.api.failures import failure_body
from covregret.api.settings import Settings
from covregret.api.telemetry.metrics import Metrics
from covregret.api.workers import tasks
from covregret.api.workers.intake import Body, Intake
from covregret.api.workers.pool import OnProgress, Pool
from covregret.errors import CovregretError, TooLargeError
from covregret.job import Job, running

JSON, EVENTS = "application/json", "text/event-stream"
#: Seconds between signs of life, so that a proxy does not close a quiet stream.
HEARTBEAT = 10
#: The largest table that the server answers itself. A larger one would hold up other requests.
QUICK_CELLS, QUICK_COLUMNS = 50_000, 500


class Runner:
    def __init__(self, settings: Settings, metrics: Metrics) -> None:
        self._settings, self._limits = settings, settings.limits
        self._quick_limits = replace(
            self._limits, cells=min(self._limits.cells, QUICK_CELLS), columns=min(self._limits.columns, QUICK_COLUMNS)
        )
        self.intake, self.pool = Intake(settings), Pool(settings.processes, metrics)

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
                return str(question.answer(fields).model_dump_json()).encode()
        except TooLargeError:
            return None

    async def in_worker(
        self, request: Request, body: Body, task: Callable[[Body], Any], on_progress: OnProgress | None = None
    ) -> Any:
        job = Job(self._settings.time_limit, time.monotonic(), self._limits, self._settings.dask_address)
        work = asyncio.ensure_future(self.pool.run(job, partial(task, body), body.likely_time_limit(), on_progress))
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

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        told, last_sent = 0, time.monotonic()

        async def write(text: bytes, *, more: bool = True) -> None:
            nonlocal last_sent
            last_sent = time.monotonic()
            await send({"type": "http.response.body", "body": text + b"\n\n", "more_body": more})

        async def on_progress(done: int, total: int) -> None:
            nonlocal told
            if told < done <= total:
                told = done
                await write(b"event: progress\ndata: " + json.dumps({"done": done, "total": total}).encode())
            elif time.monotonic() > last_sent + HEARTBEAT:
                await write(b": working")

        async with self._runner.intake.admitted(self._request) as body:
            headers = [
                (b"content-type", EVENTS.encode()),
                (b"cache-control", b"no-store"),
                (b"x-accel-buffering", b"no"),
            ]
            await send({"type": "http.response.start", "status": 200, "headers": headers})
            try:
                ending = b"event: result\ndata: " + await self._runner.in_worker(
                    self._request, body, self._task, on_progress
                )
            except CovregretError as error:
                scope["notes"]["code"] = error.code
                ending = b"event: error\ndata: " + failure_body(error).encode()
            except ClientDisconnect:
                return
            await write(ending, more=False)
