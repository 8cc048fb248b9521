"""Runs this server's jobs, and keeps the database told of them."""

import asyncio
import secrets
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

from starlette.requests import Request

from covregret.api.failures import as_refusal, failure_body
from covregret.api.jobs.store import ABANDONED, BEAT_SECONDS, JobStore, Standing
from covregret.api.settings import Settings
from covregret.api.telemetry.metrics import Metrics
from covregret.api.telemetry.request_log import HUNG_UP, fault_of, log
from covregret.api.workers import tasks
from covregret.api.workers.pool import Progress, Work
from covregret.api.workers.runner import Runner
from covregret.errors import BusyError, UnavailableError
from covregret.job import Job, running
from covregret.monitors.storage.patience import LOCK_SECONDS

Result = TypeVar("Result")

#: Threads for the callers' queries, and the seconds that a query may wait for one.
THREADS, THREAD_SECONDS = 8, 5
#: Seconds for which an outcome is offered again to a database that is down.
STORING_SECONDS = 300
TIDY_SECONDS = 60
#: Seconds that jobs have to finish when the server stops, and then to be marked as failed.
STOP_SECONDS = 4


@dataclass(frozen=True)
class _Live:
    task: asyncio.Task[None]
    progress: Progress

    def standing(self) -> Standing:
        return Standing("running" if self.progress.is_running else "queued", self.progress.done, self.progress.total)


class Keeper:
    def __init__(self, settings: Settings, runner: Runner, metrics: Metrics) -> None:
        self.store, self._runner, self._metrics = JobStore(settings), runner, metrics
        # The other half is left for requests that wait for their replies.
        self._most_live = max(1, settings.max_requests // 2)
        self._query_seconds = min(settings.time_limit, LOCK_SECONDS)
        self._live: dict[str, _Live] = {}
        self._admitted = self._unstored_bytes = 0
        self._loops: list[asyncio.Task[None]] = []
        # Apart from each other and from the loop's own, so that a flood of polls cannot make a job look dead.
        self._for_callers, self._for_outcomes, self._for_loops = map(ThreadPoolExecutor, (THREADS, 2, 2))
        self._free_threads = asyncio.Semaphore(THREADS)

    async def ask(self, query: Callable[..., Result], *arguments: Any) -> Result:
        deadline = Job(self._query_seconds, time.monotonic())

        def in_time() -> Result:
            with running(deadline):
                return query(*arguments)

        try:
            await asyncio.wait_for(self._free_threads.acquire(), THREAD_SECONDS)
        except TimeoutError:
            raise UnavailableError("The database is slow to answer; try again after Retry-After seconds.") from None
        try:
            return await asyncio.wrap_future(self._for_callers.submit(in_time))
        finally:
            self._free_threads.release()

    async def submit(self, question: str, request: Request) -> str:
        if self._admitted >= self._most_live:
            raise BusyError("The service has as many unfinished jobs as it admits; try again when one has ended.")
        # The question's name tells a client what kind of result to expect.
        job = f"{question}-{secrets.token_hex(16)}"
        async with AsyncExitStack() as held:
            self._count(1)
            held.callback(self._count, -1)
            body = await held.enter_async_context(self._runner.intake.admitted(request))
            await self.ask(self.store.add, job)
            work = replace(self._runner.work(body, partial(tasks.answer, question), Progress()), patience=None)
            run = self._run(job, work, held.pop_all(), request.scope["request_id"])
        self._live[job] = _Live(asyncio.create_task(run), work.progress)
        await asyncio.sleep(0)  # once it has started, cancelling it frees what it holds
        return job

    def _count(self, change: int) -> None:
        self._admitted += change

    async def _store(self, outcome: Callable[[], None]) -> None:
        deadline = time.monotonic() + STORING_SECONDS
        while True:
            try:
                return await asyncio.wrap_future(self._for_outcomes.submit(outcome))
            except UnavailableError:
                if time.monotonic() > deadline:
                    raise
                await asyncio.sleep(1)

    async def _finish(self, job: str, result: bytes, total: int) -> None:
        # Results that wait for the database are in memory, and count too.
        if self._unstored_bytes + len(result) > self.store.most_bytes:
            raise self.store.no_room_for(len(result))
        self._unstored_bytes += len(result)
        try:
            await self._store(partial(self.store.finish, job, result, total))
        finally:
            self._unstored_bytes -= len(result)

    async def _run(self, job: str, work: Work, held: AsyncExitStack, request_id: str) -> None:
        started = time.monotonic()
        notes: dict[str, Any] = {"job": "stopped", "status": HUNG_UP}
        try:
            await self._finish(job, await self._runner.pool.run(work), work.progress.total)
            notes = {"job": "done", "status": 200}
        except Exception as error:
            refusal = as_refusal(error)
            notes = {"job": "failed", "status": refusal.status, "code": refusal.code} | fault_of(error)
            with suppress(UnavailableError):  # with nobody to vouch for it, it fails all the same
                await self._store(partial(self.store.fail, job, failure_body(refusal)))
        finally:
            del self._live[job]
            await held.aclose()
            self._metrics.jobs.labels(notes["job"]).inc()
            # Never the job's id, with which a reader of the log could fetch the result.
            log(request_id=request_id, ms=round(1000 * (time.monotonic() - started), 1), **notes)

    def cancel(self, job: str) -> None:
        if live := self._live.get(job):
            live.task.cancel()

    async def _vouch(self) -> None:
        if standings := {job: live.standing() for job, live in self._live.items()}:
            for job in await asyncio.wrap_future(self._for_loops.submit(self.store.vouch, standings)):
                self.cancel(job)

    async def _tidy(self) -> None:
        await asyncio.wrap_future(self._for_loops.submit(self.store.tidy))

    @staticmethod
    async def _every(seconds: float, step: Callable[[], Any]) -> None:
        while True:
            await asyncio.sleep(seconds)
            try:
                await step()
            except Exception as error:  # an outage is tried again, and a bug must not end the loop either
                if fault := fault_of(error):
                    log(**fault)

    def start(self) -> None:
        steps = ((BEAT_SECONDS, self._vouch), (TIDY_SECONDS, self._tidy))
        self._loops = [asyncio.create_task(self._every(seconds, step)) for seconds, step in steps]

    async def stop(self) -> None:
        if self._live:
            await asyncio.wait([live.task for live in self._live.values()], timeout=STOP_SECONDS)
        unfinished = list(self._live)
        for task in (stopped := [*self._loops, *(live.task for live in self._live.values())]):
            task.cancel()
        await asyncio.gather(*stopped, return_exceptions=True)
        with suppress(UnavailableError, TimeoutError):
            async with asyncio.timeout(STOP_SECONDS):
                for job in unfinished:
                    await self.ask(self.store.fail, job, failure_body(ABANDONED))
