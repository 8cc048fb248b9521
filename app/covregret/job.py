"""What surrounds one analysis: its deadline, its limits and who hears of its progress."""

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace

from covregret.errors import TimeLimitError
from covregret.limits import Limits

_NO_LIMITS = Limits()
#: Seconds. Compiling takes far less, even on a busy machine. A shorter pause than the second is not worth noting.
LONGEST_PAUSE, SHORTEST_PAUSE = 300.0, 0.01


@dataclass(frozen=True)
class Job:
    time_limit: float = math.inf
    started: float = 0.0
    limits: Limits = _NO_LIMITS
    #: The address of a Dask scheduler.
    cluster: str | None = None
    on_progress: Callable[[int, int], None] | None = None
    #: Told the limit that applies, once the request has been read.
    on_time_limit: Callable[[float], None] | None = None
    #: Told the seconds that do not count toward the limit, whenever they change.
    on_pause: Callable[[float], None] | None = None
    #: Told that a change is about to be stored, after which the work cannot be started again.
    on_commit: Callable[[], object] | None = None
    tally: Counter[str] = field(default_factory=Counter)
    #: When each stretch off the clock began and ended.
    pauses: list[tuple[float, float]] = field(default_factory=list)

    def _paused_seconds(self) -> float:
        return sum(end - max(start, self.started) for start, end in self.pauses if end > self.started)

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """For compiling, on which a time limit must not depend."""
        tell, start = self.on_pause or (lambda _: None), time.monotonic()
        tell(self._paused_seconds() + LONGEST_PAUSE)
        try:
            yield
        finally:
            if time.monotonic() - start > SHORTEST_PAUSE:
                self.pauses.append((start, time.monotonic()))
            tell(self._paused_seconds())

    def seconds_left(self) -> float:
        """The time that remains; raises once there is none."""
        left = self.started + self.time_limit + self._paused_seconds() - time.monotonic()
        if left <= 0:
            raise self.out_of_time()
        return left

    def out_of_time(self) -> TimeLimitError:
        return TimeLimitError(
            f"The work was stopped at its time limit of {self.time_limit:g} s; raise time_limit, "
            "or send fewer rows or a smaller problem.",
            "time_limit",
        )

    def within(self, time_limit: float | None) -> "Job":
        """This job, under the shorter of its own limit and a request's."""
        if self.on_time_limit:
            self.on_time_limit(min(self.time_limit, time_limit or math.inf))
        if time_limit is None or time_limit >= self.time_limit:
            return self
        return replace(self, time_limit=time_limit, started=self.started or time.monotonic())

    def progress(self, done: int, total: int) -> None:
        self.seconds_left()
        if self.on_progress:
            self.on_progress(done, total)

    def before_commit(self) -> None:
        if self.on_commit:
            self.on_commit()

    def part(self, before: int, total: int) -> "Job":
        """For a step that starts `before` units into `total`."""
        report = self.on_progress
        return replace(self, on_progress=report and (lambda done, _: report(before + done, total)))

    def aside(self) -> "Job":
        """For a step that the reply can do without. It reports no progress, and gets half of the time that is left."""
        kept_back = self.seconds_left() / 2 if math.isfinite(self.time_limit) else 0
        return replace(self, on_progress=None, time_limit=self.time_limit - kept_back)

    def silent(self) -> "Job":
        """For a step whose own progress would only confuse."""
        return replace(self, on_progress=None)


_UNLIMITED = Job()
_current: ContextVar[Job] = ContextVar("job", default=_UNLIMITED)


def current_job() -> Job:
    return _current.get()


@contextmanager
def running(job: Job) -> Iterator[None]:
    token = _current.set(job)
    try:
        yield
    finally:
        _current.reset(token)
