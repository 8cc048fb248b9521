"""The kinds of chart that replies are drawn with. matplotlib is slow to import, so only `render.py` does."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from covregret.presentation.estimate import Estimate
from covregret.presentation.labels import short_labels
from covregret.text import shown

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.axis import Axis

#: As in theme.css, which has their dark counterparts.
BLUE, ORANGE, GREY, INK, MUTED, RULE = "#1f5fa8", "#c2570c", "#a9b4c0", "#16202b", "#556270", "#dde3ea"
#: More bars or points than these cannot be read at a chart's width.
MOST_BARS, MOST_POINTS = 10, 2000
#: The characters that fit side by side under a chart.
AXIS_CHARACTERS = 44


@dataclass(frozen=True)
class Chart:
    title: str
    #: In inches.
    height: float
    draw: Callable[["Axes"], None]


class Bar(NamedTuple):
    name: str
    value: float | Estimate
    colour: str = BLUE


class Line(NamedTuple):
    name: str
    #: One for each period; None where it is not known.
    values: Sequence[float | None]
    colour: str = BLUE


def thinned(points: int) -> slice:
    """Picks evenly spaced points, no more than a chart can show."""
    return slice(None, None, math.ceil(points / MOST_POINTS))


def number_axis(axis: "Axis", label: str) -> None:
    """Plain numbers, with no exponent and no offset, and few enough that the longest do not touch."""
    longest = max(len(shown(end, 2)) for end in axis.get_data_interval())
    steps = 5 if axis is axis.axes.yaxis else max(2, min(5, AXIS_CHARACTERS // (longest + 4)))
    axis.get_major_locator().set_params(nbins=steps)  # type: ignore[call-arg]
    axis.set_major_formatter(
        lambda value, _: shown(value, 8) if abs(value) > 1e-9 * np.ptp(axis.get_view_interval()) else "0"
    )
    axis.set_label_text(label)
    axis.grid(True)


def period_axis(axes: "Axes", at: Sequence[object]) -> None:
    longest = max(len(str(label)) for label in (at[0], at[-1]))
    count = max(2, min(5, len(at), AXIS_CHARACTERS // (longest + 3)))
    places = np.unique(np.linspace(0, len(at) - 1, count).round().astype(int))
    axes.set_xticks(places, short_labels([at[place] for place in places]))


def legend_below(axes: "Axes", names: Sequence[str]) -> None:
    """Of the last lines drawn. They are named here, since matplotlib would hide a label that starts with _."""
    lines = list(axes.lines)[-len(names) :]
    axes.figure.legend(
        lines,
        short_labels(names),
        loc="outside lower center",
        ncols=len(names) if len("".join(names)) < AXIS_CHARACTERS else 2,
    )


def _draw_bars(bars: Sequence[Bar], axis_label: str, axes: "Axes") -> None:
    for place, (_, value, colour) in enumerate(bars):
        axes.barh(place, value.estimate if isinstance(value, Estimate) else value, 0.62, color=colour)
        if isinstance(value, Estimate) and value.interval[0] < value.interval[1]:
            axes.plot(value.interval, [place] * 2, "|-", color=INK, linewidth=1.2, markersize=7)
    axes.axvline(0, color=MUTED, linewidth=0.8)
    axes.set_yticks(range(len(bars)), short_labels([bar.name for bar in bars]))
    axes.set_ylim(len(bars) - 0.4, -0.6)
    number_axis(axes.xaxis, axis_label)


def rows_height(names: Sequence[str]) -> float:
    """The inches that a chart needs for a row to each name."""
    lines = max(label.count("\n") + 1 for label in short_labels(names))
    return 0.6 + (0.14 + 0.14 * lines) * len(names)


def bar_chart(title: str, bars: Sequence[Bar], axis_label: str) -> Chart | None:
    return (
        Chart(title, rows_height([bar.name for bar in bars]), partial(_draw_bars, bars, axis_label)) if bars else None
    )


def _draw_running_totals(at: Sequence[object], lines: Sequence[Line], axis_label: str, axes: "Axes") -> None:
    places = np.union1d(np.arange(len(at))[thinned(len(at))], [len(at) - 1])
    for _, values, colour in lines:
        so_far = np.nancumsum(np.array(values, dtype=float))[places]
        axes.plot(places, so_far, color=colour, linewidth=1.8)
        if len(lines) == 1:
            axes.fill_between(places, so_far, color=colour, alpha=0.12, linewidth=0)
    period_axis(axes, at)
    number_axis(axes.yaxis, axis_label)
    if len(lines) > 1:
        legend_below(axes, [line.name for line in lines])


def running_totals(title: str, at: Sequence[object], lines: Sequence[Line], axis_label: str) -> Chart:
    return Chart(title, 2.3 if len(lines) == 1 else 2.8, partial(_draw_running_totals, at, lines, axis_label))
