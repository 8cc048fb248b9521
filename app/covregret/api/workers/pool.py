"""Worker processes that can be killed. Each has an executor of its own, so one's death touches no other request."""

import asyncio
import multiprocessing
import os
import signal
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress
from typing import Any

from covregret.api.telemetry.metrics import Metrics
from covregret.api.workers import process
from covregret.errors import UnavailableError
from covregret.job import Job
from covregret.machine import resident_megabytes

#: Solvers stop at the time limit by themselves; one that has not after this long is killed.
GRACE = 0.7
#: Seconds between looks at a busy worker's time, memory and progress.
TICK = 0.1

OnProgress = Callable[[int, int], Awaitable[None]]

if "forkserver" in multiprocessing.get_all_start_methods():
    _CONTEXT: Any = multiprocessing.get_context("forkserver")
    _CONTEXT.set_forkserver_preload(["covregret.api.workers.preload"])
else:
    _CONTEXT = multiprocessing.get_context("spawn")


class _Worker:
    def __init__(self) -> None:
        """Blocks until the process has started."""
        self.status = _CONTEXT.RawArray("d", len(process.PLACES))
        self.executor = ProcessPoolExecutor(1, _CONTEXT, process.start, (self.status,))
        self.process = self.executor.submit(os.getpid).result()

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
    def __init__(self, size: int, metrics: Metrics) -> None:
        self._size, self._metrics, self._alive = size, metrics, 0
        # Last in, first out: the worker that has just run has the warm caches.
        self._idle: asyncio.LifoQueue[_Worker] = asyncio.LifoQueue()
        self._starting: set[asyncio.Task[None]] = set()

    @property
    def is_ready(self) -> bool:
        return self._alive > 0

    async def _add_worker(self) -> None:
        while True:
            try:
                self._idle.put_nowait(await asyncio.to_thread(_Worker))
            except (OSError, EOFError, BrokenExecutor):  # no memory or no processes left, for now
                await asyncio.sleep(1)
            else:
                self._alive += 1
                return

    def _replace(self, old: _Worker, *, kill: bool) -> None:
        old.stop(kill=kill)
        self._alive -= 1
        self._metrics.replaced.inc()
        task = asyncio.create_task(self._add_worker())
        self._starting.add(task)
        task.add_done_callback(self._starting.discard)

    async def start(self) -> None:
        for _ in range(self._size):
            await self._add_worker()

    async def stop(self) -> None:
        if self._starting:
            await asyncio.wait(self._starting, timeout=5)
        while not self._idle.empty():
            self._idle.get_nowait().stop(kill=False)

    async def _submit(self, job: Job, task: Callable[[], Any], waiting: Job) -> tuple[_Worker, asyncio.Future[Any]]:
        with self._metrics.queued.track_inprogress():
            while True:
                try:
                    async with asyncio.timeout(waiting.seconds_left()):
                        chosen = await self._idle.get()
                except TimeoutError:
                    raise waiting.out_of_time() from None
                chosen.status[:] = 0, 0, waiting.time_limit, 0
                try:
                    return chosen, asyncio.wrap_future(chosen.executor.submit(process.work, job, task))
                except BrokenExecutor:  # it died while idle, which costs nobody a request
                    self._replace(chosen, kill=False)

    async def run(
        self, job: Job, task: Callable[[], Any], likely_limit: float | None, on_progress: OnProgress | None
    ) -> Any:
        """Cancelling this kills the worker, so the work really stops."""
        chosen, future = await self._submit(job, task, job.within(likely_limit))
        try:
            with self._metrics.busy.track_inprogress():
                while (await asyncio.wait([future], timeout=TICK))[1]:
                    chosen.require_within(job)
                    if on_progress:
                        await on_progress(int(chosen.status[process.DONE]), int(chosen.status[process.TOTAL]))
            result, solves = future.result()
            if on_progress:
                total = max(1, int(chosen.status[process.TOTAL]))
                await on_progress(total, total)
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
