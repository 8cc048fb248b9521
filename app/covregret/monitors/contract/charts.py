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


class Trace(Output):
    """Regret per period through time: a value for each position among the rows."""

    rows: list[float]
    regrets: list[float]


class MonitorView(Monitor):
    """What the page draws."""

    acting_on_mean: Trace | None
    taken: Trace | None
    latest_taken: Trace | None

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


def _draw_traces(reply: MonitorView, traces: list[tuple[str, Trace, str]], axes: "Axes") -> None:
    for label, trace, colour in traces:
        every = thinned(len(trace.rows))
        losses = [-regret for regret in trace.regrets[every]]
        axes.plot(trace.rows[every], losses, ".-", color=colour, linewidth=1, markersize=2, label=label)
    if reply.limit is not None:
        axes.axhline(reply.limit, color=INK, linestyle="--", linewidth=1, label="limit")
    if (since := reply.alarm.since_row) is not None and since >= axes.get_xlim()[0]:
        axes.axvline(since, color=ORANGE, label="alarm")
    axes.locator_params(axis="x", nbins=4, integer=True)
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set_xlabel("row")
    number_axis(axes.yaxis, "loss per period")
    axes.figure.legend(loc="outside lower center", ncols=4, columnspacing=1, handlelength=1.4)
