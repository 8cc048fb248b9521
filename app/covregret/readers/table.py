"""A table once it is read: numbers, with the names and labels that it came with."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from covregret.core.arrays import Booleans, Floats, Integers
from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.notices import Notice
from covregret.text import folded, listed, quoted

#: Text (as objects), whole numbers or datetime64.
Labels = NDArray[Any]
#: By the heading of each item column of a long table, its part in each wide column's name.
ItemColumns = dict[str, list[str]]


@dataclass(frozen=True)
class Timing:
    """What a table's labels and their headings say of its times."""

    #: Whether a label is its period's "start" or its "end".
    edge: str | None = None
    #: None where the labels have no time of day.
    is_utc: bool | None = None
    has_zone: bool = False


@dataclass(frozen=True)
class Folding:
    """How a table was cut into days, so that another can be cut alike. Times are in microseconds."""

    #: Each column's time of day.
    times: tuple[int, ...]
    #: The days that have other times too, counted from 1970.
    odd_days: frozenset[int]
    #: Its intervals are named by their ends, so 24:00 closes a day.
    ends_at_24: bool
    #: Where its labels state a zone: each line's universal time, rising, and how far the clock was ahead then.
    zone: tuple[NDArray[np.int64], NDArray[np.int64]] | None


@dataclass
class Table:
    field_name: str
    #: n x d; NaN is a missing cell.
    values: Floats
    columns: list[str] | None = None
    labels: Labels | None = None
    #: The labels only count the rows, as a data frame's default index does.
    counted: bool = False
    #: For each column, whether it was written with a percent sign, and so is divided by 100 already.
    in_percent: Booleans | None = None
    notices: list[Notice] = field(default_factory=list)
    read_as: dict[str, Any] = field(default_factory=dict)
    #: Set where the table was long.
    item_columns: ItemColumns | None = None
    #: The headings of a long table's left-out labels. Its lines differ without them, but one may be the lane.
    text_columns: list[str] = field(default_factory=list)
    #: It was a long table of quantities, so an item with no line is 0.
    absent_is_zero: bool = False
    #: A missing cell is no fault.
    may_have_gaps: bool = False
    #: Whatever it lacks is 0: a cell, an item or a period.
    gaps_are_zero: bool = False
    #: It came with a line for each thing that was done, and not with a column for each variable.
    is_log: bool = False
    #: Set where its rows are days, made of one column of values.
    folding: Folding | None = None
    #: The one that all its values are written in.
    currency: str | None = None
    #: Such as "week", where that heads its labels.
    period_heading: str | None = None
    timing: Timing = Timing()
    #: The columns that a model file added to its costs.
    certain: list[str] = field(default_factory=list)
    #: `columns`, with the empty ones that were left out, if any were.
    with_empty: list[str] | None = None

    def add_empty_columns(self, wanted: list[str]) -> None:
        """Adds those of `wanted` that it lacks, as missing cells, in their place among the others."""
        names = self.columns or []
        found = positions_of(wanted, names)
        if absent := [name for name, at in zip(wanted, found, strict=True) if at is None]:
            self.values = np.hstack([self.values, np.full((len(self.values), len(absent)), np.nan)])
            self.columns, self.item_columns, self.in_percent = names + absent, None, None
            if len(wanted) == len(self.columns):
                select_columns(self, wanted)

    def keep_columns(self, kept: list[int]) -> None:
        self.values = self.values[:, kept]
        self.columns = self.columns and [self.columns[at] for at in kept]
        self.in_percent = None if self.in_percent is None else self.in_percent[kept]
        if self.item_columns:
            self.item_columns = {name: [parts[at] for at in kept] for name, parts in self.item_columns.items()}


def item_names(item_columns: ItemColumns) -> list[str]:
    return [" / ".join(parts) for parts in zip(*item_columns.values(), strict=True)]


def zeros_notice(field_name: str, what: str) -> Notice:
    message = (
        f"{field_name} has no line for {what}, taken as 0, and a period with no line at all is not counted; "
        "set read.missing to zero if that is right, or else add the lines."
    )
    return Notice(code="zeros_assumed", message=message)


def is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def as_labels(labels: Any, field: str) -> Labels:
    if not is_sequence(labels) or any(isinstance(label, list | dict | np.ndarray) for label in labels):
        raise InvalidInputError(f"The row labels of {field} should be a list of names, numbers or dates.", field)
    if isinstance(labels, np.ndarray) and labels.dtype.kind in "Miu":
        return labels
    whole = [int(label) if isinstance(label, float) and label.is_integer() else label for label in labels]
    if all(type(label) is int and abs(label) < 2**63 for label in whole):
        return np.array(whole, dtype=np.int64)
    return np.array([str(label) for label in whole], dtype=object)


def are_distinct(labels: Labels) -> bool:
    """Dates and numbers that only rise need no set, which is slow to build of a million rows."""
    if labels.dtype.kind != "O" and (labels[1:] > labels[:-1]).all():
        return True
    return len(set(labels.tolist())) == len(labels)


def label_at(labels: Labels, row: int) -> str | int:
    label = labels[row]
    if labels.dtype.kind == "M":
        return str(np.datetime_as_string(label, unit="auto"))
    return int(label) if labels.dtype.kind in "iu" else str(label)


def row_name(labels: Labels | None, row: int, position: int | None = None) -> str:
    """How an error names a row: by its label, or by its `position` as it was sent."""
    if labels is not None:
        return f"row {quoted(label_at(labels, row))}"
    position = row if position is None else position
    return f"row {position + 1} (index {position})"


def column_name(columns: Sequence[str] | None, column: int) -> str:
    return f"column {quoted(columns[column])}" if columns else f"column {column + 1} (index {column})"


def are_positions(names: Sequence[str] | None) -> bool:
    """0, 1, 2 is what pandas calls columns that have no names."""
    return not names or all(name == str(position) for position, name in enumerate(names))


def require_distinct(names: Sequence[str], field_name: str) -> None:
    if len(set(names)) < len(names):
        name = Counter(names).most_common(1)[0][0]
        raise InvalidInputError(f"{field_name} has the name {quoted(name)} twice; make each distinct.", field_name)


def positions_of(wanted: Sequence[str], names: Sequence[str]) -> list[int | None]:
    """Where each wanted name stands among `names`: exactly, or else ignoring case and outer spaces."""
    exact = {name: position for position, name in enumerate(names)}
    if all(name in exact for name in wanted):
        return [exact[name] for name in wanted]
    counts = Counter(map(folded, names))
    loose = {folded(name): position for name, position in exact.items() if counts[folded(name)] == 1}
    return [exact.get(name, loose.get(folded(name))) for name in wanted]


def unknown_columns(absent: Sequence[str], field_name: str, names: Sequence[str]) -> InvalidInputError:
    return InvalidInputError(
        f"read.columns names {listed(absent)}, which {field_name} lacks; choose from {listed(names, 8)}.",
        "read.columns",
    )


def select_columns(table: Table, wanted: Sequence[str]) -> None:
    names = table.columns or [str(column) for column in range(table.values.shape[1])]
    positions = positions_of(wanted, names)
    if absent := [name for name, position in zip(wanted, positions, strict=True) if position is None]:
        raise unknown_columns(absent, table.field_name, names)
    table.keep_columns([position for position in dict.fromkeys(positions) if position is not None])


def matching_order(wanted: Sequence[str], wanted_field: str, names: Sequence[str], field_name: str) -> Integers:
    """The order that lines `names` up with `wanted`. The two must hold the same names."""
    require_distinct(names, field_name)
    positions = positions_of(wanted, names)
    found = {position for position in positions if position is not None}
    if len(found) == len(wanted) == len(names):
        return np.array(positions)
    lacking = [name for name, position in zip(wanted, positions, strict=True) if position is None]
    spare = [name for position, name in enumerate(names) if position not in found]
    faults = [f"has {listed(spare)}, which {wanted_field} lacks"] if spare else []
    faults += [f"lacks {listed(lacking)}, which {wanted_field} has"] if lacking else []
    raise ShapeMismatchError(
        f"{field_name} {', and '.join(faults) or f'has fewer names than {wanted_field}'}; "
        "give both the same names, or choose with read.columns.",
        field_name,
    )


def transposed(table: Table) -> Table:
    rows, labels = len(table.values), table.labels
    return replace(
        table,
        values=table.values.T,
        columns=None if labels is None else [str(label_at(labels, row)) for row in range(rows)],
        labels=None if are_positions(table.columns) else as_labels(table.columns, table.field_name),
        counted=False,
        in_percent=None if table.in_percent is None else np.full(rows, table.in_percent.any()),
    )
