"""The calls that start, follow and delete a job, with no input or output of their own."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Generic, Literal, cast
from urllib.parse import quote

from pydantic import BaseModel

from covregret import functions, questions
from covregret.client.calls import Arguments, Call, Progress, Result, question, with_notices
from covregret.client.refusals import ERRORS
from covregret.errors import BusyError, CovregretError, InvalidInputError, UnavailableError
from covregret.notices import Notice

#: Seconds between polls: few at first, for a short job, and then more.
FIRST_PAUSE, LONGEST_PAUSE = 0.05, 1.0
#: Seconds for which a server that has answered may be out of reach, as it is during a restart.
OUTAGE_SECONDS = 60


class _Failure(BaseModel):
    code: str
    detail: str
    field: str | None


class Job(BaseModel, Generic[Result]):
    """An analysis that a server answers later. Its `id` is all that is needed to fetch it, from any process."""

    id: str
    status: Literal["queued", "running", "done", "failed"]
    done: int = 0
    total: int = 0
    result: Result | None = None
    error: _Failure | None = None
    #: What was noticed as the tables were sent. `Client.result` adds these to the result's own.
    warnings: list[Notice] = []


def _id(job: Job[Any] | str) -> str:
    return job.id if isinstance(job, Job) else str(job)


def question_of(job: Job[Any] | str) -> str:
    """An id starts with the name of its question's function."""
    if (name := _id(job).partition("-")[0]) not in questions.by_function():
        raise InvalidInputError("That is not a job's id; use the one that submitting gave, as in saa-8f1c….", "id")
    return name


def _path(job: Job[Any] | str) -> str:
    question_of(job)
    return f"/jobs/{quote(_id(job), safe='')}"


def is_analysis(call: Call[Any]) -> bool:
    return any(call.path == each.route for each in questions.by_function().values())


def as_job(call: Call[Result]) -> Call[Job[Result]]:
    return cast(Call[Job[Result]], replace(call, reply=Job, headers=call.headers | {"Prefer": "respond-async"}))


def submission(
    function: Callable[Arguments, Result], /, *positional: Arguments.args, **fields: Arguments.kwargs
) -> Call[Job[Result]]:
    name = getattr(function, "__name__", "")
    if name not in questions.by_function() or function is not getattr(functions, name):
        raise InvalidInputError("Give submit a function first, as in submit(covregret.saa, problem, costs).")
    return as_job(question(function)(*positional, **fields))


def job(job: Job[Any] | str) -> Call[Job[Any]]:
    """A job as it stands now, without waiting.

    Args:
        job: What `submit` returned, or its id.

    Returns:
        The Job, with its `status`, `done` and `total`, and its `result` or `error` once it has ended.
    """
    reply = questions.by_function()[question_of(job)].reply
    return Call("GET", _path(job), Job[reply])  # type: ignore[valid-type]


def delete_job(job: Job[Any] | str) -> Call[None]:
    """Stops a job, and forgets it and its result.

    Args:
        job: What `submit` returned, or its id.
    """
    return Call("DELETE", _path(job), None)


class Wait(Generic[Result]):
    """Follows one job to its end. The client sends `poll`, and tells it the answer."""

    def __init__(self, awaited: Job[Result] | str, on_progress: Progress | None) -> None:
        self.poll, self._id, self._on_progress = job(awaited), _id(awaited), on_progress
        self._notices = awaited.warnings if isinstance(awaited, Job) else []
        self._heard_at = time.monotonic() if isinstance(awaited, Job) else None
        self._pause, self._told = FIRST_PAUSE, 0
        self._ended: Job[Any] | None = None

    @contextmanager
    def through_outages(self) -> Iterator[None]:
        try:
            yield
        except (UnavailableError, BusyError) as error:
            if self._heard_at is None or time.monotonic() > self._heard_at + OUTAGE_SECONDS:
                error.add(f"The job may still be there, as {self._id}.")
                raise

    def hear(self, latest: Job[Any]) -> None:
        self._heard_at = time.monotonic()
        if self._on_progress and self._told < latest.done <= latest.total:
            self._told = latest.done
            self._on_progress(latest.done, latest.total)
        if latest.status in ("done", "failed"):
            self._ended = latest

    def pause(self) -> float | None:
        """The seconds until the next poll, or None once the job has ended."""
        self._pause = min(LONGEST_PAUSE, 1.5 * self._pause)
        return None if self._ended else self._pause

    def outcome(self) -> Result:
        assert self._ended
        if failure := self._ended.error:
            raise ERRORS.get(failure.code, CovregretError)(failure.detail, failure.field)
        return cast(Result, with_notices(cast(BaseModel, self._ended.result), self._notices))
