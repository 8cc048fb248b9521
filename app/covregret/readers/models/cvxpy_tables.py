"""Tables that are given by cvxpy parameter or by variable, read and joined into one for each field."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp
import numpy as np

from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.readers.alignment import divide_percent
from covregret.readers.any_source import read_table
from covregret.readers.matching.row_join import RowJoin
from covregret.readers.matching.rows import NO_PARTNER
from covregret.readers.options import TableOptions
from covregret.readers.table import Table, are_positions, column_name, positions_of, row_name
from covregret.text import counted, listed, quoted


@dataclass
class Part:
    """The table of one parameter or variable, with a column for each entry."""

    leaf: Any
    table: Table

    @property
    def labels(self) -> list[str] | None:
        return None if are_positions(self.table.columns) else self.table.columns

    @property
    def title(self) -> str:
        return f"{self.table.field_name} for {quoted(self.leaf.name())}"


def is_by_leaf(sent: Any) -> bool:
    return isinstance(sent, Mapping) and any(isinstance(key, cp.Expression) for key in sent)


def by_leaf(sent: Any, field: str, leaves: Sequence[Any], noun: str, bare: Sequence[Any]) -> list[tuple[Any, Any]]:
    """Each of `leaves` that has a table, with that table. A bare table goes to the one in `bare`."""
    choices = listed([leaf.name() for leaf in leaves], 8) or "it has none"
    if not is_by_leaf(sent):
        if len(bare) != 1:
            raise InvalidInputError(
                f"It is not clear which {noun} of the problem ({choices}) {field} is for; give {{{noun}: table}}.",
                field,
            )
        return [(bare[0], sent)]
    for key in sent:
        if not any(key is leaf for leaf in leaves):
            raise InvalidInputError(
                f"{field} has the key {quoted(str(key))}, which is no {noun} of the problem ({choices}) that it can "
                f"take; use the {noun}s themselves as keys, each in one place.",
                field,
            )
    return list(sent.items())


def read_part(leaf: Any, sent: Any, field: str, options: TableOptions) -> Part:
    if isinstance(sent, list | tuple) and sent and all(getattr(row, "ndim", 0) > 1 for row in sent):
        sent = np.array(sent) if len({row.shape for row in sent}) == 1 else sent
    if isinstance(sent, np.ndarray) and sent.ndim > 2:
        if sent.shape[1:] != leaf.shape:
            raise ShapeMismatchError(
                f"{field} has rows of shape {sent.shape[1:]}, but {quoted(leaf.name())} has shape {leaf.shape}; "
                "put the periods on the first axis, and its own axes after.",
                field,
            )
        sent = sent.reshape(len(sent), leaf.size)
    table = read_table(sent, field, options)
    if options.percent:
        divide_percent(table)
    return Part(leaf, table)


def line_up(part: Part, orders: Iterable[list[str] | None]) -> None:
    """Puts the columns in the first of `orders` that shares their labels, and checks that each entry has one."""
    table, labels, size = part.table, part.table.columns, part.leaf.size
    for order in orders:
        if not labels or not order or len(order) != size:
            continue
        found = positions_of(order, labels)
        shared = [at for at in found if at is not None]
        # 0, 1, 2 are positions, unless the other table has just those names.
        if (are_positions(labels) or are_positions(order)) and not len(shared) == len(labels) == size:
            continue
        lacks_are_zero = table.field_name == "taken" or table.absent_is_zero
        if len(shared) == len(labels) and (len(shared) == size or lacks_are_zero):
            padded = np.column_stack([table.values, np.zeros(len(table.values))])
            table.values, table.columns = padded[:, [-1 if at is None else at for at in found]], order
            break
        if len(labels) == size and any(at not in (None, place) for place, at in enumerate(found)):
            spare = [label for at, label in enumerate(labels) if at not in shared]
            raise ShapeMismatchError(
                f"{part.title} has some columns of another table in another order, and also {listed(spare)}, so its "
                "order is not clear; give both the same names, or send it as an array.",
                table.field_name,
            )
    if (width := table.values.shape[1]) != size:
        raise ShapeMismatchError(
            f"{part.title} has {counted(width, 'column')}, but its size is {size:,}; give a row for each period and "
            "a column for each entry.",
            table.field_name,
        )


def require_sign(part: Part) -> None:
    """A parameter's declared sign may be what makes the problem convex."""
    table = part.table
    for declared, sign, word in ((part.leaf.is_nonneg(), 1, "negative"), (part.leaf.is_nonpos(), -1, "positive")):
        if declared and (wrong := sign * table.values < 0).any():
            row, column = np.argwhere(wrong)[0].tolist()
            raise InvalidInputError(
                f"{part.title} is {word} at {row_name(table.labels, row)}, {column_name(part.labels, column)}, which "
                "that parameter is declared never to be; correct the value or the declaration.",
                table.field_name,
            )


def joined(parts: list[Part], names: Mapping[int, list[str]], options: TableOptions) -> Table:
    """The parts side by side, in the rows of the first. Where a part lacks a row, its cells are missing."""
    tables = [replace(part.table, field_name=part.title) for part in parts]
    values = [table.values for table in tables]
    if len(parts) > 1:
        try:
            join = RowJoin(tables, [options] * len(parts))
        except ShapeMismatchError as error:
            raise ShapeMismatchError(error.detail, parts[0].table.field_name) from None
        join.kept = None  # they are put in time order later, with the other fields
        for number, table in enumerate(tables):
            if (rows := join.rows_of(number)) is not None:
                values[number] = np.where((rows == NO_PARTNER)[:, None], np.nan, table.values[rows])
    return replace(
        tables[0],
        field_name=parts[0].table.field_name,
        values=np.hstack(values),
        columns=[name for part in parts for name in names[part.leaf.id]],
        in_percent=None,
        item_columns=None,
        notices=[notice for table in tables for notice in table.notices],
    )
