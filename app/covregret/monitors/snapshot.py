"""All that a reply is made from: a monitor, its sums up to the last row, and a sample of its rows."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from covregret.core.arrays import Integers
from covregret.monitors.contract import MonitorRequest
from covregret.monitors.records import Records
from covregret.monitors.state import State
from covregret.monitors.sums import Sums
from covregret.monitors.watched import Watched

#: Gives the rows at some rising positions.
Fetch = Callable[[Integers], Records]


@dataclass(frozen=True)
class Snapshot:
    name: str
    definition: MonitorRequest
    state: State
    sums: Sums
    sample: Records
    #: None until there are rows.
    watched: Watched | None

    @classmethod
    def of(cls, name: str, definition: MonitorRequest, state: State, saved: Sums, fetch: Fetch) -> "Snapshot":
        if not state.rows:
            return cls(name, definition, state, saved, Records.none(), None)
        watched, sample = Watched.for_reading(definition, state.layout), state.sample(definition.window)
        seen = fetch(np.union1d(sample, np.arange(saved.rows, state.rows)))
        return cls(
            name, definition, state, saved.extended(seen.since(saved.rows), watched), seen.among(sample), watched
        )

    @property
    def latest(self) -> Records:
        return self.sample[-self.definition.window :]

    @property
    def is_complete(self) -> bool:
        return len(self.sample) == self.state.rows
