"""What the monitor routes accept."""

from numbers import Number
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from covregret.analysis.options import Confidence
from covregret.errors import InvalidInputError
from covregret.problems.fields import Positive
from covregret.problems.kinds.any_kind import Problem
from covregret.problems.table_field import TableField
from covregret.readers.options import ReadOptions
from covregret.readers.sheets.dates import is_date
from covregret.validation import Input

LONGEST_NAME = 100


def checked_name(name: str) -> str:
    """A name is one step of a URL's path."""
    usable = isinstance(name, str) and 0 < len(name) <= LONGEST_NAME and name.isprintable()
    if not usable or "/" in name or name in (".", ".."):
        raise InvalidInputError(
            f"A monitor's name is up to {LONGEST_NAME} printable characters with no slash; choose another.", "name"
        )
    return name


def as_rows(table: Any) -> Any:
    """Here a flat list, an object of numbers or a series is one row."""
    if hasattr(table, "to_frame") and hasattr(table, "index"):
        # Its name labels the row only if it is a date: two series may as well be called cost and taken.
        return (
            table.rename(table.name if is_date(table.name) and not isinstance(table.name, Number) else None)
            .to_frame()
            .T
        )
    if hasattr(table, "to_frame") or (getattr(table, "ndim", None) == 1 and not table.dtype.names):
        return [table.to_list() if hasattr(table, "to_frame") else table]
    cells = list(table.values()) if isinstance(table, dict) else table if isinstance(table, list | tuple) else []
    return [table] if cells and all(isinstance(cell, str) or not hasattr(cell, "__len__") for cell in cells) else table


RowsField = Annotated[TableField, AfterValidator(as_rows)]


class MonitorRequest(Input):
    """What a monitor watches. It cannot be changed later."""

    problem: Problem | None = None
    """The optimisation problem. Without it, every append must bring its decisions."""
    sense: Literal["min", "max"] | None = None
    """Whether the values are costs to minimise or gains to maximise. By default the problem's kind says, else min."""
    confidence: Confidence = 0.95
    """The level of every interval, between 0 and 1."""
    window: int = Field(250, ge=2, le=100_000)
    """The number of latest rows that the window's figures cover."""
    limit: Positive | None = None
    """The largest acceptable mean loss of the taken decisions, a positive number. Without it there is no alarm."""


class AppendRequest(Input):
    """Further rows, in time order. A flat list, or an object of numbers, is one row."""

    costs: RowsField
    """The costs as they turned out."""
    decisions: RowsField | None = None
    """The decisions that were best in hindsight. Without them, the problem is solved."""
    taken: RowsField | None = None
    """What was really done."""
    time_limit: Positive | None = None
    """Seconds after which the work stops. The server's own limit caps it."""
    read: ReadOptions = ReadOptions()
    """How the tables are read."""


class Page(Input):
    offset: int = Field(0, ge=0, lt=2**62)
    """The first row to return, from 0."""
    limit: int = Field(1000, ge=1, le=100_000)
    """The most rows to return. A page of wide rows may hold fewer."""
