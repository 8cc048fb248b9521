"""The little that a monitor writes with every change: its alarm, its counts and the rows worth a second look."""

import json
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace

import numpy as np

from covregret.core.alarm import Alarm
from covregret.core.arrays import Floats, Integers, row_blocks, spread_rows
from covregret.core.losses import excess_costs
from covregret.core.moments import Moments
from covregret.core.optimality import SAMPLE_ROWS, OptimalityChecks
from covregret.monitors.numbering import Numbering
from covregret.monitors.records import Label, Layout, Records
from covregret.monitors.sums import Sums
from covregret.monitors.watched import Watched

#: With no problem, this many of the rows that are cheapest at the mean cost are kept, as the mean will move.
CHEAPEST_ROWS = 48
#: Copies kept of any one decision: enough to show that it is not rare.
COPIES = 3
#: A constraint broken by less than this share is within a solver's tolerance.
SOLVER_SHARE = 1e-5


@dataclass(frozen=True)
class State:
    """The fields are part of the stored format."""

    layout: Layout = field(default_factory=Layout)
    numbering: Numbering = field(default_factory=Numbering)
    #: Whether any decisions were sent, and so need checking.
    supplied: bool = False
    #: The rows that were stored before the columns got their names.
    unnamed_rows: int = 0
    #: Rows that the overall figures look at, however old they are.
    notable: list[int] = field(default_factory=list)
    alarm: Alarm = field(default_factory=Alarm)
    #: The label of the row at which it went off.
    since: Label = None
    #: How many rows there were each time that it was turned off.
    acknowledged: list[int] = field(default_factory=list)
    #: None while the rows of format 1, which counted gains, have not been looked at.
    faulty_rows: int | None = 0
    last_append: float | None = None

    @property
    def rows(self) -> int:
        return len(self.numbering)

    def sample(self, window: int) -> Integers:
        """The rows that a reply is made from."""
        latest = np.arange(max(0, self.rows - window), self.rows)
        return np.union1d(latest, [*spread_rows(self.rows, SAMPLE_ROWS), *self.notable]).astype(np.intp)

    def _alarm_after(self, new: Records, numbers: Integers, losses: Floats, limit: float) -> Alarm:
        """`numbers` are those of the new rows that have a loss. Any acknowledgement among them is made again."""
        alarm = deepcopy(self.alarm)
        stops = [stop for stop in self.acknowledged if new.numbers[0] < stop <= new.numbers[-1] + 1]
        for turn, part in enumerate(np.split(np.arange(len(numbers)), np.searchsorted(numbers, stops))):
            if turn:
                alarm.acknowledge()
            for run in np.split(part, np.flatnonzero(np.diff(numbers[part]) > 1) + 1) if len(part) else []:
                alarm.watch(losses[run], limit, int(numbers[run[0]]))
        return alarm

    def _having_seen(self, block: Records, watched: Watched, limit: float | None) -> "State":
        scores, state = watched.scores(scored := block.with_taken()), self
        if limit is not None:
            heard = ~scores.tell_nothing
            alarm = self._alarm_after(block, scored.numbers[heard], -scores.whole[heard], limit)
            row = alarm.since_row
            since = None if row is None else self.since if row < block.numbers[0] else block.since(row).labels[0]
            state = replace(self, alarm=alarm, since=since)
        return replace(state, faulty_rows=(self.faulty_rows or 0) + int(scores.faulty.sum()))

    def having_seen(self, new: Records, watched: Watched, limit: float | None) -> "State":
        """With its alarm and its count of faults brought up to the end of these consecutive rows."""
        state = self
        for rows in row_blocks(len(new), 2 * watched.layout.variables, cells=2**20):
            state = state._having_seen(new[rows], watched, limit)
        return state

    def notable_among(self, records: Records, watched: Watched, sums: Sums) -> Integers:
        """The rows most likely to be at fault and, with no problem, those whose decisions are best at the mean cost."""
        if len(records) < 2:
            return records.numbers
        bound, found = watched.bound, [np.empty(0, np.intp)]
        if self.supplied and not bound.form:
            found.append(OptimalityChecks(Moments(records.costs, records.decisions, bound.sign)).suspects)
        if records.has_taken.any():
            scores = watched.scores(records.with_taken())
            found.append(np.flatnonzero(records.has_taken)[[scores.gains.argmax(), scores.breaches.argmax()]])
        if not bound.program:
            at_mean = excess_costs(records.decisions, bound.sign * sums.mean[0])
            order = at_mean.argsort(kind="stable")
            repeats = np.concatenate([np.zeros(COPIES, bool), at_mean[order[COPIES:]] == at_mean[order[:-COPIES]]])
            found.append(order[~repeats[: len(order)]][:CHEAPEST_ROWS])
        elif self.supplied:
            found.append(watched.breaches(records, records.decisions, SOLVER_SHARE).argmax(0, keepdims=True))
        return records.numbers[np.unique(np.concatenate(found))]

    def packed(self) -> str:
        plain = vars(self) | {"layout": vars(self.layout), "runs": self.numbering.runs, "alarm": asdict(self.alarm)}
        return json.dumps({name: value for name, value in plain.items() if name != "numbering"})

    @classmethod
    def unpacked(cls, text: str) -> "State":
        plain = json.loads(text)
        parts = Layout(**plain.pop("layout")), Numbering(plain.pop("runs"))
        return cls(*parts, alarm=Alarm.restored(plain.pop("alarm")), **plain)
