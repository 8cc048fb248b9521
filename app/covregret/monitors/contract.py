"""The requests and replies of the monitor routes."""

from functools import partial
from numbers import Number
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import AfterValidator, Field

from covregret.analysis.options import Confidence
from covregret.analysis.report import Report, quoted_regret
from covregret.errors import InvalidInputError
from covregret.presentation.charts import (
    BLUE,
    GREY,
    MOST_POINTS,
    ORANGE,
    Chart,
)
from covregret.presentation.estimate import Estimate
from covregret.presentation.reply import Reply
from covregret.presentation.summary import (
    Summary,
    figure_rows,
    loss,
    shown,
)
from covregret.problems.fields import Positive
from covregret.problems.kinds.any_kind import Problem
from covregret.problems.table_field import TableField
from covregret.readers.options import ReadOptions
from covregret.readers.sheets.dates import is_date
from covregret.text import counted
from covregret.validation import Input, Output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

LONGEST_NAME = 100


def checked_name(name: str) -> str:
    """A name is one step of a URL's path."""
    usable = isinstance(name, str) and 0 < len(name) <= LONGEST_NAME and name.isprintable()
    if not usable or "/" in name or name in (".", ".."):
        raise InvalidInputError(
            f"A monitor's name is up to {LONGEST_NAME} printable characters with no slash; choose another.", "name"
        )
    return name


def as_rows(table: Any) -> Any:
    """Here a flat list, an object of numbers or a series is one row."""
    if hasattr(table, "to_frame") and hasattr(table, "index"):
        # Its name labels the row only if it is a date: two series may as well be called cost and taken.
        return (
            table.rename(table.name if is_date(table.name) and not isinstance(table.name, Number) else None)
            .to_frame()
            .T
        )
    if hasattr(table, "to_frame") or (getattr(table, "ndim", None) == 1 and not table.dtype.names):
        return [table.to_list() if hasattr(table, "to_frame") else table]
    cells = list(table.values()) if isinstance(table, dict) else table if isinstance(table, list | tuple) else []
    return [table] if cells and all(isinstance(cell, str) or not hasattr(cell, "__len__") for cell in cells) else table


RowsField = Annotated[TableField, AfterValidator(as_rows)]


class MonitorRequest(Input):
    """What a monitor watches. It cannot be changed later."""

    problem: Problem | None = None
    """The optimisation problem. Without it, every append must bring its decisions."""
    sense: Literal["min", "max"] | None = None
    """Whether the values are costs to minimise or gains to maximise. By default the problem's kind says, else min."""
    confidence: Confidence = 0.95
    """The level of every interval, between 0 and 1."""
    window: int = Field(250, ge=2, le=100_000)
    """The number of latest rows that the window's figures cover."""
    limit: Positive | None = None
    """The largest acceptable mean loss of the taken decisions, a positive number. Without it there is no alarm."""


class AppendRequest(Input):
    """Further rows, in time order. A flat list, or an object of numbers, is one row."""

    costs: RowsField
    """The costs as they turned out."""
    decisions: RowsField | None = None
    """The decisions that were best in hindsight. Without them, the problem is solved."""
    taken: RowsField | None = None
    """What was really done."""
    time_limit: Positive | None = None
    """Seconds after which the work stops. The server's own limit caps it."""
    read: ReadOptions = ReadOptions()
    """How the tables are read."""


class Page(Input):
    offset: int = Field(0, ge=0, lt=2**62)
    """The first row to return, from 0."""
    limit: int = Field(1000, ge=1, le=100_000)
    """The most rows to return. A page of wide rows may hold fewer."""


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


class Trace(Output):
    """Regret per period through time: a value for each position among the rows."""

    rows: list[float]
    regrets: list[float]


class MonitorView(Monitor):
    """What the page draws."""

    acting_on_mean: Trace | None
    taken: Trace | None
    latest_taken: Trace | None

    def _charts(self) -> list[Chart]:
        views = {
            "All rows": [("acting on the mean", self.acting_on_mean, GREY), ("taken", self.taken, BLUE)],
            "The latest rows": [("taken", self.latest_taken, BLUE)],
        }
        return [
            Chart(title, 3.0, partial(_draw_traces, self, traces))
            for title, lines in views.items()
            if (traces := [(label, trace, colour) for label, trace, colour in lines if trace])
        ]


def _draw_traces(reply: MonitorView, traces: list[tuple[str, Trace, str]], axes: "Axes") -> None:
    for label, trace, colour in traces:
        every = slice(None, None, -(-len(trace.rows) // MOST_POINTS))
        axes.plot(trace.rows[every], trace.regrets[every], ".-", color=colour, linewidth=1, markersize=2, label=label)
    if reply.limit is not None:
        axes.axhline(-reply.limit, color="black", linestyle="--", linewidth=1, label="limit")
    if (since := reply.alarm.since_row) is not None and since >= axes.get_xlim()[0]:
        axes.axvline(since, color=ORANGE, label="alarm")
    axes.locator_params(axis="x", nbins=4, integer=True)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set(xlabel="row", ylabel="regret per period")
    axes.legend(loc="upper center", bbox_to_anchor=(0.45, -0.25), ncols=4, columnspacing=1, handlelength=1.4)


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
