"""Solves blocks of rows on a Dask cluster. The blocks are those of a local run, and so are the figures."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import Any, TypeVar

from covregret.errors import UnavailableError
from covregret.job import LONGEST_PAUSE, Job

Block = TypeVar("Block")
Solved = TypeVar("Solved")

#: A scheduler that takes longer to answer counts as down.
CONNECT_SECONDS = 2
#: How long a cluster may have no worker, as when its only one is being replaced.
EMPTY_SECONDS = 5
#: How often a wait checks the time limit and the cluster's health.
POLL_SECONDS = 0.5
#: Closing must not hold up an answer that is ready.
CLOSE_SECONDS = 1


def _unavailable(cause: str) -> UnavailableError:
    return UnavailableError(f"The Dask cluster {cause}; restore it, or unset COVREGRET_DASK_ADDRESS.")


def _same(value: Any) -> Any:
    return value


def _call(solve: Callable[[Block, float], Solved], block: Block, seconds: float) -> Solved:
    return solve(block, seconds)


def _await(client: Any, future: Any, job: Job) -> Any:
    staffed = time.monotonic()
    while True:
        try:
            return future.result(timeout=POLL_SECONDS)
        except TimeoutError:
            job.seconds_left()
        if client.status != "running":
            raise _unavailable("has lost its scheduler")
        if client.sync(client.scheduler.ncores, callback_timeout=CONNECT_SECONDS):
            staffed = time.monotonic()
        elif time.monotonic() > staffed + EMPTY_SECONDS:
            raise _unavailable("has no workers")


def solved_on_cluster(
    job: Job, solve: Callable[[Block, float], Solved], blocks: list[Block], prepare: Callable[[], None] | None = None
) -> Iterator[Solved]:
    """`prepare` runs on every worker first, outside the time limit."""
    try:
        import distributed
    except ImportError:
        raise _unavailable("needs covregret's dask extra, which is not installed") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    client: Any = None
    try:
        client = distributed.Client(job.cluster, timeout=CONNECT_SECONDS, set_as_default=False)
        if prepare:
            with job.off_the_clock():
                workers = client.nthreads()
                prepared = [
                    client.submit(prepare, workers=[at], allow_other_workers=True, pure=False) for at in workers
                ]
                for future in prepared:
                    _await(client, future, Job(LONGEST_PAUSE, time.monotonic()))
        # Sent as a task and not scattered, so that the scheduler can send it again when a worker dies.
        shared = client.submit(_same, solve, pure=False)
        # Only a few blocks are out at once, so the scheduler never holds the whole table.
        ahead, pending = 2 * sum(client.nthreads().values()) + 2, deque[Any]()
        for block in blocks:
            pending.append(client.submit(_call, shared, block, job.seconds_left(), pure=False))
            if len(pending) > ahead:
                yield _await(client, pending.popleft(), job)
        while pending:
            yield _await(client, pending.popleft(), job)
    except (
        OSError,
        CancelledError,
        RuntimeError,
        ValueError,
        AttributeError,
        ImportError,
        distributed.KilledWorker,
        distributed.client.ClosedClientError,
    ):
        raise _unavailable("cannot be reached, or its workers cannot run this version of covregret") from None
    finally:
        if client:
            with suppress(OSError, CancelledError):
                client.close(timeout=CLOSE_SECONDS)
