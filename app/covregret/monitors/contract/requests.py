"""What the monitor routes accept."""

from numbers import Number
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_validator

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
Window = Annotated[int, Field(ge=2, le=100_000)]


class MonitorRequest(Input):
    """What a monitor watches. Only its limit, window and confidence can be changed later."""

    problem: Problem | None = None
    """The optimisation problem. Without it, every append must bring its decisions."""
    model_file: str | None = None
    """In place of problem: the text of an MPS, QPS or LP file. A file part named problem does as well."""
    sense: Literal["min", "max"] | None = None
    """Whether the values are costs to minimise or gains to maximise. By default the problem's kind says, else min."""
    confidence: Confidence = 0.95
    """The level of every interval, between 0 and 1."""
    window: Window = 250
    """The number of latest rows that the window's figures cover."""
    limit: Positive | None = None
    """The largest acceptable mean loss of the taken decisions, a positive number. Without it there is no alarm."""


class MonitorChange(Input):
    """What to change. A field that is left out stays as it is."""

    confidence: Confidence | None = None
    """The level of every interval, between 0 and 1."""
    window: Window | None = None
    """The number of latest rows that the window's figures cover."""
    limit: Positive | None = None
    """The largest acceptable mean loss. The alarm is tested again from the first row. With null there is no alarm."""

    def changes(self) -> dict[str, Any]:
        return {name: value for name, value in self if value or (name == "limit" and name in self.model_fields_set)}


class RowsRequest(Input):
    """Rows of a monitor. A flat list, or an object of numbers, is one row."""

    costs: RowsField
    """The costs as they turned out."""
    decisions: RowsField | None = None
    """The decisions that were best in hindsight. Without them, the problem is solved."""
    taken: RowsField | None = None
    """What was really done."""
    known: RowsField | None = None
    """What was known before each row's decision, such as volumes. The problem refers to its columns by name."""
    time_limit: Positive | None = None
    """Seconds after which the work stops. The server's own limit caps it."""
    read: ReadOptions = ReadOptions()
    """How the tables are read."""


class AppendRequest(RowsRequest):
    """Further rows, in time order, or an exported page as it is. A flat list, or an object of numbers, is one row."""

    labels: list[str | int | None] | None = None
    """Makes this a page: each row's date or name. The tables are then plain rows, and a row of taken may be null."""
    columns: list[str] | None = None
    """A page's names for the columns of costs."""
    variables: list[str] | None = None
    """A page's names for the columns of decisions and taken, where they are not those of costs."""
    known_columns: list[str] | None = None
    """A page's names for the columns of known."""
    item_columns: dict[str, list[str]] | None = None
    """A page's item headings, each with its part in every column's name."""
    name: str | None = None
    """Of a page; not used."""
    rows: int | None = None
    """Of a page; not used."""
    offset: int | None = None
    """Of a page; not used."""
    next_offset: int | None = None
    """Of a page; not used."""
    warnings: list[Any] | None = None
    """Of a page; not used."""

    @model_validator(mode="before")
    @classmethod
    def _without_unsaid_taken(cls, fields: Any) -> Any:
        """In a page, a null for each label means that no row has a taken decision. It is not one flat row."""
        labels, taken = (fields.get("labels"), fields.get("taken")) if isinstance(fields, dict) else (None, None)
        is_of_page = isinstance(labels, list) and isinstance(taken, list) and len(taken) == len(labels)
        return fields | {"taken": None} if is_of_page and all(row is None for row in fields["taken"]) else fields

    @model_validator(mode="after")
    def _check(self) -> Self:
        of_page = [name for name, value in self if value is not None and name not in RowsRequest.model_fields]
        if self.labels is None and of_page:
            raise ValueError(f"has {of_page[0]}, which belongs to an exported page; send labels too, or drop it")
        if self.labels is not None and self.read != ReadOptions():
            raise ValueError("is an exported page, whose rows were read already; leave read out")
        return self


class Page(Input):
    offset: int = Field(0, ge=0, lt=2**62)
    """The first row to return, from 0."""
    limit: int = Field(1000, ge=1, le=100_000)
    """The most rows to return. A page of wide rows may hold fewer."""
