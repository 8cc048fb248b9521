"""A reply's charts as an image, and its whole report as HTML that loads nothing."""

import io
import warnings
from importlib.resources import files
from typing import Any

import matplotlib
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from covregret.errors import InvalidInputError
from covregret.presentation.charts import Chart
from covregret.presentation.reply import Reply

#: Narrow enough to be read on a phone.
WIDTH = 5.0
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,  # a column may be named $1
    "svg.fonttype": "none",
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "legend.fontsize": 9,
}
_TEMPLATES = Environment(loader=PackageLoader("covregret.presentation", "."), autoescape=True)


def _image(drawn: list[Chart], kind: str) -> bytes:
    output, heights = io.BytesIO(), [chart.height for chart in drawn]
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # glyphs that the font lacks
        figure = Figure(figsize=(WIDTH, sum(heights)), layout="constrained")
        for chart, panel in zip(
            drawn, figure.subfigures(len(drawn), squeeze=False, height_ratios=heights).flat, strict=True
        ):
            panel.suptitle(chart.title, x=0.01, ha="left", fontweight="bold", fontsize=11)
            chart.draw(panel.subplots())
        figure.savefig(output, format=kind, dpi=160)
    return output.getvalue()


def style_sheet() -> str:
    return files("covregret.presentation").joinpath("report.css").read_text("utf-8")


def html(reply: Reply, *, whole_page: bool) -> str:
    drawings = [
        (chart.title, "<svg" + _image([chart], "svg").decode().partition("<svg")[2]) for chart in reply._charts()
    ]
    template = _TEMPLATES.get_template("report.html")
    return template.render(summary=reply._summary().html(), drawings=drawings, style=whole_page and style_sheet())


def plot(reply: Reply, kind: str) -> bytes:
    """`kind` is png, svg or html."""
    if kind == "html":
        return html(reply, whole_page=True).encode()
    if not (drawn := reply._charts()):
        raise InvalidInputError("This reply has nothing to draw; plot it to an .html file.")
    return _image(drawn, kind)
