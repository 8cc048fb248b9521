"""Each chart, drawn in one place."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, singledispatch

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from covregret.contract.monitors import MonitorView, Trace
from covregret.contract.replies import Comparison, DemandReport, Estimate, Reply, Report, Rolling, SaaReply
from covregret.contract.summary import demand_figures, level, report_figures
from covregret.text import printable

BLUE, ORANGE, GREY = "#1f5fa8", "#c2570c", "#a9b4c0"
MOST_BARS = 10
MOST_POINTS = 2000


@dataclass(frozen=True)
class Chart:
    title: str
    #: In inches.
    height: float
    draw: Callable[[Axes], None]


def _label(name: object) -> str:
    text = printable(str(name))
    return text if len(text) <= 22 else text[:21] + "…"


def _draw_bars(rows: list[tuple[str, float | Estimate, str]], axis_label: str, axes: Axes) -> None:
    for place, (_, value, colour) in enumerate(rows):
        axes.barh(place, value.estimate if isinstance(value, Estimate) else value, 0.62, color=colour)
        if isinstance(value, Estimate) and value.interval[0] < value.interval[1]:
            axes.plot(value.interval, [place] * 2, "|-", color="black", linewidth=1.2, markersize=8)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.set_yticks(range(len(rows)), [_label(name) for name, _, _ in rows])
    axes.set(xlabel=axis_label, ylim=(len(rows) - 0.4, -0.6))
    axes.xaxis.set_major_locator(MaxNLocator(5))


def _bars(title: str, rows: list[tuple[str, float | Estimate, str]], axis_label: str) -> Chart:
    return Chart(title, 0.95 + 0.3 * len(rows), partial(_draw_bars, rows, axis_label))


def _figures(title: str, figures: dict[str, Estimate | None], confidence: float) -> Chart:
    rows: list[tuple[str, float | Estimate, str]] = [
        (name, figure, GREY if name in ("covariance", "residual") else BLUE)
        for name, figure in figures.items()
        if figure
    ]
    return _bars(title, rows, f"per period, with {level(confidence)}s")


def _largest(title: str, shares: dict[str, float], axis_label: str) -> Chart:
    names = sorted(shares, key=lambda name: -abs(shares[name]))[:MOST_BARS]
    return _bars(title, [(name, shares[name], BLUE) for name in names], axis_label)


@singledispatch
def charts(reply: Reply) -> list[Chart]:
    return []


@charts.register
def _report(report: Report) -> list[Chart]:
    shares = {column.name: column.covariance for column in report.contributions}
    figures = _figures("Regret and its parts", report_figures(report), report.confidence)
    return [figures, *([_largest("Largest contributions", shares, "share of the covariance")] if report.regret else [])]


@charts.register
def _saa(reply: SaaReply) -> list[Chart]:
    figures = report_figures(reply.report) | {"SAA": reply.saa}
    return [_figures("Regret and its parts", figures, reply.report.confidence), *_report(reply.report)[1:]]


@charts.register
def _demand(report: DemandReport) -> list[Chart]:
    shares = {item.name: item.best_order_regret for item in report.contributions}
    return [
        _figures("Regret of each way to order", demand_figures(report), report.confidence),
        _largest("Largest contributions", shares, "regret of the best fixed order"),
    ]


@charts.register
def _comparison(reply: Comparison) -> list[Chart]:
    hindsight = all(policy.objective_regret for policy in reply.policies)
    ranked = [
        (policy, figure)
        for policy in reply.policies
        if policy.feasible and (figure := policy.objective_regret if hindsight else policy.versus_best)
    ]
    ranked.sort(key=lambda pair: -pair[1].estimate)
    rows: list[tuple[str, float | Estimate, str]] = [
        (policy.name, figure, BLUE if policy.in_best_set else GREY) for policy, figure in ranked[: 3 * MOST_BARS]
    ]
    axis_label = f"{'regret' if hindsight else 'against the best'}, with {level(reply.confidence)}s"
    return [_bars("Policies; blue could be the best", rows, axis_label)] if rows else []


def _draw_rolling(reply: Rolling, axes: Axes) -> None:
    predicted, realized = np.array([(window.regret, window.realized) for window in reply.windows], dtype=float).T
    known, every = np.isfinite(realized), slice(None, None, -(-len(realized) // MOST_POINTS))
    so_far = np.where(known, np.nancumsum(realized) / known.cumsum().clip(1), np.nan)
    places = np.arange(len(realized))[every]
    axes.plot(places, realized[every], ".", color=GREY, markersize=4, label="realised")
    axes.plot(places, so_far[every], color=BLUE, label="realised, mean so far")
    axes.plot(places, predicted[every], "--", color=ORANGE, label="predicted")
    axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
    axes.xaxis.set_major_formatter(
        FuncFormatter(lambda at, _: _label(reply.windows[int(at)].at) if 0 <= at < len(realized) else "")
    )
    axes.set_ylabel("regret")
    axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=3, columnspacing=1, handlelength=1.4)


@charts.register
def _rolling(reply: Rolling) -> list[Chart]:
    return (
        [] if reply.predicted is None else [Chart("Predicted and realised regret", 3.2, partial(_draw_rolling, reply))]
    )


def _draw_traces(reply: MonitorView, traces: list[tuple[str, Trace, str]], axes: Axes) -> None:
    for label, trace, colour in traces:
        every = slice(None, None, -(-len(trace.rows) // MOST_POINTS))
        axes.plot(trace.rows[every], trace.regrets[every], ".-", color=colour, linewidth=1, markersize=2, label=label)
    if reply.limit is not None:
        axes.axhline(-reply.limit, color="black", linestyle="--", linewidth=1, label="limit")
    if (since := reply.alarm.since_row) is not None and since >= axes.get_xlim()[0]:
        axes.axvline(since, color=ORANGE, label="alarm")
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda at, _: f"{at:,.0f}"))
    axes.set(xlabel="row", ylabel="regret per period")
    axes.legend(loc="upper center", bbox_to_anchor=(0.45, -0.25), ncols=4, columnspacing=1, handlelength=1.4)


@charts.register
def _monitor(reply: MonitorView) -> list[Chart]:
    views = {
        "All rows": [("acting on the mean", reply.acting_on_mean, GREY), ("taken", reply.taken, BLUE)],
        "The latest rows": [("taken", reply.latest_taken, BLUE)],
    }
    return [
        Chart(title, 3.0, partial(_draw_traces, reply, traces))
        for title, lines in views.items()
        if (traces := [(label, trace, colour) for label, trace, colour in lines if trace])
    ]
