"""Who may use a worker next. Long work cannot be told from short until it has run, so one place is kept for trials.

Everyone queues for an ordinary place, in order of arrival. Meanwhile each gets a short trial in the spare place,
the smallest body first. Work that outlasts its trial is stopped, and starts again when its ordinary place comes.
"""

import asyncio
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

#: Seconds that a trial lasts, and that it lasts while someone else waits for a first one.
TRIAL_SECONDS, HURRIED_TRIAL_SECONDS = 3.0, 0.3
#: Short work may have a hurried trial cut short on a busy machine, so it gets a few.
MOST_TRIALS = 3


@dataclass(eq=False)
class Ticket:
    size: int
    #: Set while it may use a worker.
    called: asyncio.Event = field(default_factory=asyncio.Event)
    trials: int = 0


class Places:
    def __init__(self, ordinary: int) -> None:
        self._ordinary = ordinary
        #: In order of arrival, so the first few hold the ordinary places.
        self._line: list[Ticket] = []
        self._on_trial: Ticket | None = None

    @property
    def taken(self) -> int:
        return sum(ticket.called.is_set() for ticket in self._line)

    def _waiting(self, fewer_trials_than: int) -> list[Ticket]:
        return [ticket for ticket in self._line[self._ordinary :] if ticket.trials < fewer_trials_than]

    def _call(self) -> None:
        for ticket in self._line[: self._ordinary]:
            ticket.called.set()
        if self._on_trial not in self._line[self._ordinary :]:
            # Among equals the latest, which is the least likely to be one of a burst of long work.
            latest_first = reversed(self._waiting(MOST_TRIALS))
            self._on_trial = min(latest_first, key=lambda ticket: (ticket.trials, ticket.size), default=None)
            if self._on_trial:
                self._on_trial.trials += 1
                self._on_trial.called.set()

    @contextmanager
    def ticket(self, size: int) -> Iterator[Ticket]:
        self._line.append(ticket := Ticket(size))
        self._call()
        try:
            yield ticket
        finally:
            self._line.remove(ticket)
            self._call()

    def has_outstayed(self, ticket: Ticket, since: float) -> bool:
        if ticket is not self._on_trial:
            return False
        return time.monotonic() - since > (HURRIED_TRIAL_SECONDS if self._waiting(1) else TRIAL_SECONDS)

    def end_trial(self, ticket: Ticket) -> None:
        if ticket is self._on_trial:
            if not self._waiting(1):  # it was not hurried
                ticket.trials = MOST_TRIALS
            ticket.called.clear()
            self._on_trial = None
            self._call()
