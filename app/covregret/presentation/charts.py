"""The kinds of chart that replies are drawn with. matplotlib is slow to import, so only `render.py` does."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from covregret.presentation.estimate import Estimate
from covregret.presentation.summary import level
from covregret.text import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BLUE, ORANGE, GREY = "#1f5fa8", "#c2570c", "#a9b4c0"
#: More bars, points or characters than these cannot be read at a chart's width.
MOST_BARS, MOST_POINTS, LONGEST_LABEL = 10, 2000, 22


@dataclass(frozen=True)
class Chart:
    title: str
    #: In inches.
    height: float
    draw: Callable[["Axes"], None]


def thinned(points: int) -> slice:
    """Picks evenly spaced points, no more than a chart can show."""
    return slice(None, None, math.ceil(points / MOST_POINTS))


def short_label(name: object) -> str:
    text = printable(str(name))
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 1] + "…"


def _draw_bars(rows: list[tuple[str, float | Estimate, str]], axis_label: str, axes: "Axes") -> None:
    for place, (_, value, colour) in enumerate(rows):
        axes.barh(place, value.estimate if isinstance(value, Estimate) else value, 0.62, color=colour)
        if isinstance(value, Estimate) and value.interval[0] < value.interval[1]:
            axes.plot(value.interval, [place] * 2, "|-", color="black", linewidth=1.2, markersize=8)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.set_yticks(range(len(rows)), [short_label(name) for name, _, _ in rows])
    axes.set(xlabel=axis_label, ylim=(len(rows) - 0.4, -0.6))
    axes.locator_params(axis="x", nbins=5)


def bar_chart(title: str, rows: list[tuple[str, float | Estimate, str]], axis_label: str) -> Chart:
    return Chart(title, 0.95 + 0.3 * len(rows), partial(_draw_bars, rows, axis_label))


def figures_chart(title: str, figures: dict[str, Estimate | None], confidence: float) -> Chart:
    rows: list[tuple[str, float | Estimate, str]] = [
        (name, figure, GREY if name in ("covariance", "residual") else BLUE)
        for name, figure in figures.items()
        if figure
    ]
    return bar_chart(title, rows, f"per period, with {level(confidence)}s")


def largest_chart(title: str, shares: dict[str, float], axis_label: str) -> Chart:
    names = sorted(shares, key=lambda name: -abs(shares[name]))[:MOST_BARS]
    return bar_chart(title, [(name, shares[name], BLUE) for name in names], axis_label)
