"""A monitor's regret through time, and how the page draws it."""

from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from covregret.monitors.contract.replies import Monitor
from covregret.presentation.charts import BLUE, GREY, INK, ORANGE, Chart, number_axis, thinned
from covregret.presentation.summary import Section, Summary
from covregret.validation import Output

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: Three dates fit side by side on a phone. They stand at about these shares of the axis.
MARKS, NEAR_MARK = (0.13, 0.5, 0.87), 0.05
#: A date with its hour and minute.
LONGEST_LABEL = 16


class Trace(Output):
    """Regret per period through time: a value for each position among the rows."""

    rows: list[float]
    regrets: list[float]


class MonitorView(Monitor):
    """What the page draws."""

    acting_on_mean: Trace | None
    taken: Trace | None
    latest_taken: Trace | None
    #: The dates or names of some rows, by position.
    labels: dict[int, str]

    def _summary(self) -> Summary:
        views = {
            "All rows": [("acting on the mean", self.acting_on_mean, GREY), ("taken", self.taken, BLUE)],
            "The latest rows": [("taken", self.latest_taken, BLUE)],
        }
        charts = [
            Chart(title, 3.0, partial(_draw_traces, self, traces))
            for title, lines in views.items()
            if (traces := [(label, trace, colour) for label, trace, colour in lines if trace])
        ]
        summary = super()._summary()
        return replace(summary, findings=[Section("When the loss arose", charts), *summary.findings])


def _mark_rows(labels: dict[int, str], axes: "Axes") -> None:
    """With their dates, where rows near the marks have them, and else with their positions."""
    low, high = axes.get_xlim()
    marks = [low + share * (high - low) for share in MARKS]
    rows = sorted({min(labels, key=partial(_distance, mark)) for mark in marks}) if labels else []
    if rows and all(min(_distance(mark, row) for row in rows) <= NEAR_MARK * (high - low) + 1 for mark in marks):
        axes.set_xticks(rows, [labels[row][:LONGEST_LABEL] for row in rows], parse_math=False)
        return
    axes.locator_params(axis="x", nbins=4, integer=True)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlabel("row")


def _distance(mark: float, row: int) -> float:
    return abs(mark - row)


def _draw_traces(reply: MonitorView, traces: list[tuple[str, Trace, str]], axes: "Axes") -> None:
    for label, trace, colour in traces:
        every = thinned(len(trace.rows))
        losses = [-regret for regret in trace.regrets[every]]
        axes.plot(trace.rows[every], losses, ".-", color=colour, linewidth=1, markersize=2, label=label)
    if reply.limit is not None:
        axes.axhline(reply.limit, color=INK, linestyle="--", linewidth=1, label="limit")
    if (since := reply.alarm.since_row) is not None and since >= axes.get_xlim()[0]:
        axes.axvline(since, color=ORANGE, label="alarm")
    _mark_rows(reply.labels, axes)
    number_axis(axes.yaxis, "loss per period")
    axes.figure.legend(loc="outside lower center", ncols=4, columnspacing=1, handlelength=1.4)
