"""What the monitor routes reply, each with its summary."""

from typing import Literal

from covregret.analysis.report import Report, quoted_regret
from covregret.presentation.estimate import Estimate
from covregret.presentation.reply import Reply
from covregret.presentation.summary import (
    Summary,
    figure_rows,
    loss,
    shown,
)
from covregret.text import counted
from covregret.validation import Output


class AlarmState(Output):
    """Whether the mean loss of the taken decisions has risen above the limit."""

    active: bool
    """It stays true until it is acknowledged."""
    since_row: int | None
    """The row, from 0, at which it went off."""


class Monitor(Reply):
    """A monitor's figures. Each is null until it has two rows."""

    name: str
    """The monitor's name."""
    rows: int
    """The number of rows stored."""
    overall: Report | None = None
    """The regret of acting on the mean, over all rows."""
    overall_method: Literal["rows", "running"] = "rows"
    """rows while the overall figures come from every row; running once they come from running sums."""
    window: Report | None = None
    """The same over the latest rows, as /regret/archive gives it."""
    taken_rows: int = 0
    """The number of rows that came with a taken decision."""
    taken_regret: Estimate | None = None
    """The loss in c'z of the taken decisions against hindsight, over all of them."""
    taken_objective_regret: Estimate | None = None
    """Their loss in the whole objective, which the alarm watches; null where a quadratic term cannot be known."""
    window_taken_objective_regret: Estimate | None = None
    """The same over the latest rows."""
    alarm: AlarmState
    """Whether the alarm is on."""
    limit: float | None
    """The largest acceptable mean loss."""
    window_rows: int
    """The length of a full window."""
    confidence: float
    """The level of the intervals."""

    def _summary(self) -> Summary:
        headline = f"“{self.name}” has {counted(self.rows, 'row')}."
        if taken := self.taken_objective_regret or self.taken_regret:
            headline += f" The decisions taken lost {loss(taken, self.confidence)}."
        if self.alarm.active:
            headline += (
                f" ALARM since row {self.alarm.since_row:,}: the loss rose above the limit of {shown(self.limit)}."
            )
        elif self.limit is not None:
            headline += f" The limit is {shown(self.limit)}, and the alarm is off."
        figures = {"taken": taken, "taken, latest rows": self.window_taken_objective_regret}
        figures |= {
            "acting on the mean": quoted_regret(self.overall),
            "on the mean, latest rows": quoted_regret(self.window),
        }
        return Summary(
            headline, [figure_rows(figures, self.confidence)] if any(figures.values()) else [], self.warnings
        )


class MonitorEntry(Output):
    """A monitor's main figures. The regrets are in the whole objective, and null where they are not known."""

    name: str
    """The monitor's name."""
    rows: int
    """The number of rows stored."""
    alarm: AlarmState
    """Whether the alarm is on."""
    limit: float | None
    """The largest acceptable mean loss."""
    regret: float | None
    """Of acting on the mean, over all rows."""
    window_regret: float | None
    """Of acting on the mean, over the latest rows."""
    taken_regret: float | None
    """Of the taken decisions, over all rows."""
    window_taken_regret: float | None
    """Of the taken decisions, over the latest rows."""


class MonitorList(Reply):
    """Every monitor."""

    monitors: list[MonitorEntry]
    """In the order of their names."""

    def _summary(self) -> Summary:
        rows = [
            [each.name, f"{each.rows:,}", shown(each.taken_regret), "on" if each.alarm.active else "off"]
            for each in self.monitors
        ]
        return Summary(f"{counted(len(rows), 'monitor')}.", [[["monitor", "rows", "taken regret", "alarm"], *rows]])


class MonitorRows(Reply):
    """A page of a monitor's rows, exactly as they were stored."""

    name: str
    """The monitor's name."""
    rows: int
    """The number of rows stored in all."""
    offset: int
    """The position of this page's first row."""
    next_offset: int | None
    """Where the next page starts; null on the last."""
    columns: list[str] | None
    """The columns' names, if any were sent."""
    labels: list[str | int | None]
    """Each row's date or name, if it came with one."""
    costs: list[list[float]]
    """The values as sent, after the read options."""
    decisions: list[list[float]]
    """The best decisions, as sent or as solved."""
    taken: list[list[float] | None]
    """What was really done; null for a row that did not say."""

    def _summary(self) -> Summary:
        return Summary(
            f"{counted(len(self.costs), 'row')} of the {self.rows:,} in “{self.name}”, from {self.offset:,}."
        )
