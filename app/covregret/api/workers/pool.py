"""Worker processes that can be killed. Each has an executor of its own, so one's death touches no other request."""

import asyncio
import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from covregret.api.telemetry.metrics import Metrics
from covregret.api.workers import process
from covregret.api.workers.places import Places, Ticket
from covregret.errors import BusyError, TimeLimitError, UnavailableError
from covregret.job import Job
from covregret.machine import resident_megabytes

#: Solvers stop at the time limit by themselves; one that has not after this long is killed.
GRACE = 0.7
#: Seconds between looks at a busy worker's time, memory and progress.
TICK = 0.1
#: Seconds in which a new worker must have started.
START_SECONDS = 10
#: Where more than this share of the time limit went on waiting, running out of time is not the request's fault.
BLAMELESS_WAIT = 0.1

if "forkserver" in multiprocessing.get_all_start_methods():
    _CONTEXT: Any = multiprocessing.get_context("forkserver")
    _CONTEXT.set_forkserver_preload(["covregret.api.workers.preload"])
else:
    _CONTEXT = multiprocessing.get_context("spawn")


@dataclass
class Progress:
    """Kept up to date by the pool, for anyone to look at."""

    is_running: bool = False
    done: int = 0
    total: int = 0


@dataclass(frozen=True)
class Work:
    job: Job
    task: Callable[[], Any]
    #: The bytes of its request.
    size: int
    #: The seconds that it may wait, which count toward its time limit. With None it waits off the clock.
    patience: float | None
    progress: Progress


class _OutstayedError(Exception):
    """The work was stopped at the end of its trial, with nothing stored."""


def _waited_too_long() -> BusyError:
    return BusyError(
        "The time limit passed because every worker was busy; try again after Retry-After seconds, "
        "or raise COVREGRET_PROCESSES."
    )


class _Worker:
    def __init__(self, niceness: int) -> None:
        """Blocks until the process has started."""
        self.status, self.last_word = _CONTEXT.RawArray("d", len(process.PLACES)), _CONTEXT.Lock()
        self.executor = ProcessPoolExecutor(1, _CONTEXT, process.start, (self.status, self.last_word, niceness))
        self.process = self.executor.submit(os.getpid).result()

    def submit(self, job: Job, work: Work) -> asyncio.Future[Any]:
        self.status[:] = 0, 0, work.patience or job.time_limit, 0
        # The last task may have taken it.
        self.last_word.acquire(block=False)
        self.last_word.release()
        return asyncio.wrap_future(self.executor.submit(process.work, job, work.task))

    def require_within(self, job: Job) -> None:
        if time.monotonic() > job.started + self.status[process.TIME_LIMIT] + self.status[process.PAUSED] + GRACE:
            raise job.within(self.status[process.TIME_LIMIT]).out_of_time()
        job.limits.require("memory_mb", resident_megabytes(self.process), "The memory in MB that the work takes")

    def stop(self, *, kill: bool) -> None:
        if kill:
            with suppress(OSError):
                os.kill(self.process, getattr(signal, "SIGKILL", signal.SIGTERM))
        self.executor.shutdown(wait=not kill, cancel_futures=True)


class Pool:
    def __init__(self, size: int, niceness: int, metrics: Metrics) -> None:
        self._places, self._niceness, self._metrics, self._alive = Places(size), niceness, metrics, 0
        # Last in, first out: the worker that has just run has the warm caches.
        self._idle: asyncio.LifoQueue[_Worker] = asyncio.LifoQueue()
        self._starting: set[asyncio.Task[None]] = set()

    @property
    def is_ready(self) -> bool:
        return self._alive > 0

    async def _add_worker(self) -> None:
        while True:
            try:
                self._idle.put_nowait(await asyncio.to_thread(_Worker, self._niceness))
            except (OSError, EOFError, BrokenExecutor):  # no memory or no processes left, for now
                await asyncio.sleep(1)
            else:
                self._alive += 1
                return

    def _grow(self) -> None:
        task = asyncio.create_task(self._add_worker())
        self._starting.add(task)
        task.add_done_callback(self._starting.discard)

    def _replace(self, old: _Worker, *, kill: bool) -> None:
        old.stop(kill=kill)
        self._alive -= 1
        self._metrics.replaced.inc()
        self._grow()

    async def start(self, workers: int) -> None:
        """The others are started when they are first needed."""
        for _ in range(workers):
            await self._add_worker()

    async def stop(self) -> None:
        if self._starting:
            await asyncio.wait(self._starting, timeout=5)
        while not self._idle.empty():
            self._idle.get_nowait().stop(kill=False)

    async def _wait_for_place(self, ticket: Ticket, work: Work) -> float:
        """The seconds that it took."""
        if ticket.called.is_set():
            return 0
        since = time.monotonic()
        try:
            with self._metrics.queued.track_inprogress():
                async with asyncio.timeout(work.patience and work.job.started + work.patience - since):
                    await ticket.called.wait()
        except TimeoutError:
            raise _waited_too_long() from None
        return time.monotonic() - since

    async def _submit(self, job: Job, work: Work) -> tuple[_Worker, asyncio.Future[Any]]:
        while True:
            if self._alive + sum(not task.done() for task in self._starting) < self._places.taken:
                self._grow()
            try:
                async with asyncio.timeout(START_SECONDS):
                    chosen = await self._idle.get()
            except TimeoutError:
                raise UnavailableError("No worker process could be started; try again.") from None
            try:
                return chosen, chosen.submit(job, work)
            except BrokenExecutor:  # it died while idle, which costs nobody a request
                self._replace(chosen, kill=False)

    async def _attempt(self, ticket: Ticket, work: Work) -> Any:
        job, progress = work.job if work.patience else replace(work.job, started=time.monotonic()), work.progress
        chosen, future = await self._submit(job, work)
        progress.is_running, since = True, time.monotonic()
        try:
            with self._metrics.busy.track_inprogress():
                while (await asyncio.wait([future], timeout=TICK))[1]:
                    chosen.require_within(job)
                    progress.done, progress.total = int(chosen.status[process.DONE]), int(chosen.status[process.TOTAL])
                    if self._places.has_outstayed(ticket, since) and chosen.last_word.acquire(block=False):
                        progress.is_running, progress.done = False, 0
                        raise _OutstayedError
            result, solves = future.result()
            progress.done = progress.total = max(1, int(chosen.status[process.TOTAL]))
        except BrokenExecutor:
            raise UnavailableError(
                "The worker process died on this request, most likely for lack of memory; try again, or send less."
            ) from None
        finally:
            if future.cancel() or isinstance(future.exception(), BrokenExecutor):
                self._replace(chosen, kill=future.cancelled())
            else:
                self._idle.put_nowait(chosen)
        self._metrics.solves.inc(solves)
        return result

    async def run(self, work: Work) -> Any:
        """Cancelling this kills the worker, so the work really stops."""
        waited = 0.0
        with self._places.ticket(work.size) as ticket:
            while True:
                waited += await self._wait_for_place(ticket, work)
                since = time.monotonic()
                try:
                    return await self._attempt(ticket, work)
                except _OutstayedError:
                    waited += time.monotonic() - since
                    self._places.end_trial(ticket)
                except TimeLimitError:
                    if work.patience and waited > BLAMELESS_WAIT * (time.monotonic() - work.job.started):
                        raise _waited_too_long() from None
                    raise
