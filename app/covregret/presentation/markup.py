"""A summary as HTML that loads nothing: a whole page, or a piece for our page or for a notebook."""

from collections.abc import Callable, Iterable
from functools import cache
from importlib.resources import files
from typing import Literal

from jinja2 import Environment, PackageLoader

from covregret.presentation.charts import Chart
from covregret.presentation.summary import Summary
from covregret.presentation.wording import without_intervals

_TEMPLATES = Environment(loader=PackageLoader("covregret.presentation", "."), autoescape=True)
_TEMPLATES.tests["chart"] = lambda part: isinstance(part, Chart)
_TEMPLATES.filters["without_intervals"] = without_intervals


@cache
def _style(*names: str) -> str:
    return "".join(files("covregret.presentation").joinpath(name).read_text("utf-8") for name in names)


def markup(
    summary: Summary,
    place: Literal["file", "page", "notebook"],
    draw: Callable[[Chart], str] | None = None,
    tables: Iterable[str] = (),
) -> str:
    """Without `draw` the charts are left out. `tables` names those that the page may download."""
    # A notebook keeps its own background and text colour.
    style = {"file": _style("theme.css", "report.css"), "notebook": _style("report.css"), "page": ""}[place]
    template = _TEMPLATES.get_template("report.html")
    return template.render(summary=summary, place=place, style=style, draw=draw, tables=" ".join(tables))
