"""What runs inside a worker process."""

import multiprocessing
import os
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from covregret.causes import keeping_causes
from covregret.declaring.question import refusing_overflow
from covregret.errors import CovregretError
from covregret.job import Job, running

#: Places in the array that a worker shares with the server.
DONE, TOTAL, TIME_LIMIT, PAUSED = PLACES = range(4)

_status: Any = None
#: A lock. The worker takes it before it stores anything, and the server before it stops work to start it again later.
_last_word: Any = None


class WorkerFaultError(Exception):
    """A bug: only its type and place leave the worker, as its text could hold a user's data."""

    def __init__(self, places: list[str]) -> None:
        super().__init__(places)
        self.places = places


def places_of(error: Exception) -> list[str]:
    """Where a bug happened, in a worker or here."""
    if isinstance(error, WorkerFaultError):
        return error.places
    return [f"{Path(frame.filename).name}:{frame.lineno}" for frame in traceback.extract_tb(error.__traceback__)[-6:]]


def end_with_parent(tidy: Callable[[], None] = lambda: None) -> None:
    """Ends this process as soon as the one that started it has gone, even by `kill -9`."""

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            tidy()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def start(status: Any, last_word: Any, niceness: int) -> None:
    global _status, _last_word
    _status, _last_word = status, last_word
    end_with_parent()
    # The server's own loop comes first, so /health answers while every core solves.
    with suppress(OSError, AttributeError):
        os.nice(niceness)
        # And when memory runs out, the kernel ends a worker and not the server.
        Path("/proc/self/oom_score_adj").write_text("1000")


def _on_progress(done: int, total: int) -> None:
    _status[TOTAL], _status[DONE] = total, done


def _on_time_limit(seconds: float) -> None:
    _status[TIME_LIMIT] = seconds


def _on_pause(seconds: float) -> None:
    _status[PAUSED] = seconds


def work(job: Job, task: Callable[[], Any]) -> tuple[Any, int]:
    """The task's result, and the number of problems that it solved."""
    job = replace(job, on_progress=_on_progress, on_time_limit=_on_time_limit, on_pause=_on_pause)
    job = replace(job, on_commit=cache(_last_word.acquire))
    try:
        with running(job), keeping_causes(), refusing_overflow():
            return task(), job.tally["solves"]
    except CovregretError:
        raise
    except Exception as error:
        raise WorkerFaultError([type(error).__name__, *places_of(error)]) from None
