"""Draws charts with matplotlib: as a figure, as an image, or inside a report."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from covregret.errors import InvalidInputError
from covregret.presentation.charts import BLUE, GREY, INK, MUTED, ORANGE, RULE, Chart

#: In inches. A chart is narrow enough to be read on a phone.
WIDTH, TITLE_HEIGHT = 4.8, 0.45
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a column may be named $1
    "svg.fonttype": "none",
    "font.size": 9.5,
    "axes.axisbelow": True,
    "axes.edgecolor": GREY,
    "axes.labelcolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "grid.color": RULE,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "text.color": INK,
    "xtick.color": MUTED,
    "ytick.color": INK,
    "ytick.major.size": 0,
}
_THEMED = {BLUE: "blue", ORANGE: "orange", GREY: "grey", INK: "ink", MUTED: "muted", RULE: "rule"}
#: Inside a tag, and so never in a user's text, where < and > are escaped.
_COLOUR = re.compile(rf"({'|'.join(_THEMED)})(?=[^<>]*>)")


class _Shown(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain figure only once pyplot is imported."""
        return image(self, "png")


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # glyphs that the font lacks
        yield


def figure(charts: list[Chart]) -> Figure:
    if not charts:
        raise InvalidInputError("This reply has nothing to draw; save it as an .html file.")
    heights = [chart.height + TITLE_HEIGHT for chart in charts]
    with _styled():
        whole = _Shown(figsize=(WIDTH + 1, sum(heights)), layout="constrained")
        panels = whole.subfigures(len(charts), squeeze=False, height_ratios=heights)
        for chart, panel in zip(charts, panels.flat, strict=True):
            panel.suptitle(chart.title, x=0.01, ha="left", fontweight="bold", fontsize=10)
            chart.draw(panel.subplots())
    return whole


def image(drawn: Figure, kind: str, *, transparent: bool = False) -> bytes:
    output = io.BytesIO()
    with _styled():
        drawn.savefig(output, format=kind, dpi=160, transparent=transparent)
    return output.getvalue()


def inline_svg(chart: Chart) -> str:
    """In the page's own colours, so that it follows dark mode."""
    with _styled():
        drawn = Figure(figsize=(WIDTH, chart.height), layout="constrained")
        chart.draw(drawn.subplots())
    svg = "<svg" + image(drawn, "svg", transparent=True).decode().partition("<svg")[2]
    return _COLOUR.sub(lambda found: f"var(--{_THEMED[found[1]]})", svg)
