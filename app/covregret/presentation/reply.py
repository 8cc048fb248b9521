"""The base of every reply. A loss is negative, and a field is null where it does not apply or cannot be known."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.presentation.inputs import Inputs
from covregret.presentation.plain_text import plain_text
from covregret.presentation.remedies import with_functions
from covregret.presentation.sheet import Sheet
from covregret.presentation.summary import Summary
from covregret.presentation.wording import Words
from covregret.text import listed, quoted
from covregret.validation import Output

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FILE_KINDS = (".html", ".png", ".svg", ".csv", ".json")
_ON_REQUEST = {"periods": "return_periods", "decisions": "return_decisions"}


class Reply(Output):
    warnings: list[Notice]
    """What the reader should know before trusting the figures."""

    def _summary(self) -> Summary:
        """What the reply says to people. Every reply has one."""
        raise NotImplementedError(f"{type(self).__name__} needs a _summary method.")

    def _sheets(self) -> dict[str, Sheet | None]:
        """Its tables by name, the main one first; None for one that this reply lacks."""
        raise NotImplementedError(f"{type(self).__name__} needs a _sheets method.")

    def to_frame(self, table: str | None = None) -> Any:
        """A pandas frame under your own labels, in which a loss is positive.

        Args:
            table: Such as "items", "periods", "decisions" or "figures". By default the result's main table.
        """
        return sheet_of(self, table).frame()

    def plot(self) -> "Figure":
        """The report's charts, as a matplotlib figure."""
        from covregret.presentation import render

        return render.figure(self._summary().charts)

    def save(self, path: str | os.PathLike[str], table: str | None = None) -> None:
        """Writes the report (.html), its charts (.png, .svg), a table (.csv) or the whole reply (.json).

        Args:
            path: The file, whose ending says what to write.
            table: For .csv: which table, as in `to_frame`.
        """
        write(self, Path(path), table, with_functions)

    def __str__(self) -> str:
        return plain_text(self._summary().for_door(with_functions))

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        from covregret.presentation.markup import markup

        return markup(self._summary().for_door(with_functions), "notebook")


class Answer(Reply):
    """A reply to a question about tables."""

    inputs: Inputs | None = None
    """The currency, the period and the dates that the tables showed; null for a distribution."""

    def _with_inputs(self, inputs: Inputs | None) -> Self:
        return self.model_copy(update={"inputs": inputs})

    def _words(self, confidence: float = 0.95, interval_method: str = "") -> Words:
        if not (inputs := self.inputs):
            return Words(confidence, interval_method == "exact")
        return Words(confidence, interval_method == "exact", inputs.currency, inputs.period or "period", inputs.rows)


def sheets_of(reply: Reply) -> dict[str, Sheet]:
    return {name: sheet for name, sheet in reply._sheets().items() if sheet}


def sheet_of(reply: Reply, table: str | None) -> Sheet:
    sheets = sheets_of(reply)
    if sheet := sheets.get(next(iter(sheets)) if table is None else table):
        return sheet
    asking = f"ask with {_ON_REQUEST[table]}, or " if table in _ON_REQUEST and table in reply._sheets() else ""
    raise InvalidInputError(f"This result has no table {quoted(table)}; {asking}use one of {listed(list(sheets))}.")


def html(reply: Reply, place: Literal["file", "page"], reword: Callable[[str], str] = str) -> str:
    from covregret.presentation.markup import markup
    from covregret.presentation.render import inline_svg

    return markup(reply._summary().for_door(reword), place, inline_svg, sheets_of(reply))


def _content(reply: Reply, kind: str, table: str | None, reword: Callable[[str], str]) -> bytes:
    if kind == ".csv":
        return sheet_of(reply, table).csv()
    if kind == ".json":
        return reply.model_dump_json().encode()
    if kind == ".html":
        return html(reply, "file", reword).encode()
    from covregret.presentation import render

    return render.image(reply.plot(), kind[1:])


def write(reply: Reply, path: Path, table: str | None, reword: Callable[[str], str]) -> None:
    if (kind := path.suffix.lower()) not in FILE_KINDS:
        raise InvalidInputError(f"{quoted(path.name)} says no format; end it in one of {', '.join(FILE_KINDS)}.")
    if table is not None and kind != ".csv":
        raise InvalidInputError("table chooses what a .csv file holds; save to one, or leave table out.")
    content = _content(reply, kind, table, reword)
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InvalidInputError(f"{quoted(path)} cannot be written ({error.strerror}); choose another place.") from None
