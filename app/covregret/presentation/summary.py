"""A reply in a few lines that a planner can read, for a terminal, a notebook and the page."""

import math
import textwrap
from dataclasses import dataclass, field
from html import escape

from covregret.notices import Notice
from covregret.presentation.estimate import Estimate
from covregret.text import printable

#: Rows of a table and characters of a line, so that a summary fits in a terminal.
MOST_LINES, LINE_WIDTH = 5, 100

#: The first row is the header.
TextTable = list[list[str]]


@dataclass(frozen=True)
class Summary:
    headline: str
    tables: list[TextTable] = field(default_factory=list)
    warnings: list[Notice] = field(default_factory=list)

    def text(self) -> str:
        blocks = [textwrap.fill(printable(self.headline), LINE_WIDTH)]
        for table in self.tables:
            cells = [[printable(cell) for cell in row] for row in table]
            widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
            lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in cells)
            blocks.append("\n".join("  ".join(line).rstrip() for line in lines))
        notes = (
            textwrap.fill(printable(f"! {note.message}"), LINE_WIDTH, subsequent_indent="  ") for note in self.warnings
        )
        return "\n\n".join(filter(None, [*blocks, "\n".join(notes)]))

    def html(self) -> str:
        def line(row: list[str], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

        parts = [f'<p class="headline">{escape(self.headline)}</p>']
        parts += [f'<p class="warning">{escape(note.message)}</p>' for note in self.warnings]
        parts += [
            f"<table>{line(head, 'th')}{''.join(line(row, 'td') for row in rows)}</table>"
            for head, *rows in self.tables
        ]
        return "".join(parts)


def shown(value: float | None) -> str:
    """To four digits, with no exponent in the range that money has."""
    if value is None:
        return "unknown"
    if not 1e-4 <= abs(value) < 1e15:
        return f"{value + 0.0:.4g}"
    text = f"{value:,.{max(0, 3 - math.floor(math.log10(abs(value))))}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def span(figure: Estimate | None) -> str:
    if figure is None:
        return ""
    return "exact" if figure.interval[0] == figure.interval[1] else " to ".join(map(shown, figure.interval))


def level(confidence: float) -> str:
    return f"{100 * confidence:g}% interval"


def loss(figure: Estimate, confidence: float) -> str:
    """A loss as a positive amount, for a sentence."""
    low, high = figure.interval
    return f"{shown(-figure.estimate)} per period" + (
        "" if low == high else f" ({level(confidence)} {shown(-high)} to {shown(-low)})"
    )


def figure_rows(figures: dict[str, Estimate | None], confidence: float) -> TextTable:
    rows = [[name, shown(figure.estimate), span(figure)] for name, figure in figures.items() if figure]
    return [["a loss is negative", "per period", level(confidence)], *rows]
