"""Lines up the tables of one request, row by row and column by column, and applies the `read` options."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from covregret.core.arrays import Floats, Integers
from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.readers.any_source import read_table
from covregret.readers.options import ReadOptions, holds_costs
from covregret.readers.row_join import RowJoin, missing_cells
from covregret.readers.table import Labels, Table, are_positions, label_at, matching_order, row_name
from covregret.text import counted

__all__ = ["AlignedTables", "divide_percent", "missing_cells", "read_rows"]


@dataclass(frozen=True)
class AlignedTables:
    """Complete, finite n x d arrays by field, with the same rows and columns. Dated rows are in time order."""

    tables: dict[str, Floats]
    columns: list[str] | None
    labels: Labels | None
    #: Each row's position in the first table as it was sent; None where nothing moved.
    positions: Integers | None
    notices: list[Notice]

    def name(self, row: int) -> str:
        return row_name(self.labels, row, self._position(row))

    def label(self, row: int) -> str | int:
        return self._position(row) if self.labels is None else label_at(self.labels, row)

    def _position(self, row: int) -> int:
        return row if self.positions is None else int(self.positions[row])

    def as_sent(self, values: Floats) -> Floats:
        """One result for each row, back in the order in which the rows were sent."""
        return values if self.positions is None else values[np.argsort(self.positions)]


def divide_percent(table: Table) -> None:
    table.values = table.values / (100 if table.in_percent is None else np.where(table.in_percent, 1, 100))


def _by_name(table: Table, named: Table) -> bool:
    return not are_positions(table.columns) or all(map(str.isdigit, named.columns or []))


def _in_column_order(table: Table, first: Table, named: Table | None) -> Floats:
    if named and named.columns and table.columns and table.columns != named.columns and _by_name(table, named):
        return table.values[:, matching_order(named.columns, named.field_name, table.columns, table.field_name)]
    if table.values.shape[1] != first.values.shape[1]:
        raise ShapeMismatchError(
            f"{first.field_name} has {counted(first.values.shape[1], 'column')} but {table.field_name} has "
            f"{table.values.shape[1]:,}; give both one column for each variable.",
            table.field_name,
        )
    return table.values


def _best_named(tables: list[Table]) -> Table | None:
    """The table that gives the columns their names and order. Words are preferred to numbers."""
    with_names = [table for table in tables if table.columns]
    with_words = [table for table in with_names if not all(map(str.isdigit, table.columns or []))]
    return next(iter(with_words or with_names), None)


def read_rows(
    sent: dict[str, Any],
    read: ReadOptions,
    fewest: int = 2,
    complete: Callable[[Table], None] | None = None,
    like: Table | None = None,
) -> AlignedTables:
    """Reads the tables in `sent` that are not None. The first leads; `complete` may add columns to cost tables.

    With `like`, the columns come in its order, which a table with no names is taken to have.
    """
    fields = [field for field, value in sent.items() if value is not None]
    options = read.for_tables(fields)
    tables = [read_table(sent[field], field, own) for field, own in zip(fields, options, strict=True)]
    for table, own in zip(tables, options, strict=True):
        if not table.values.size:
            raise InvalidInputError(f"{table.field_name} is empty; send rows of numbers.", table.field_name)
        if own.from_prices and table is not tables[0]:
            raise InvalidInputError(
                f"from_prices applies to {fields[0]} alone; send {table.field_name} as it is to be used.", "read.tables"
            )
        if own.percent:
            divide_percent(table)
    current_job().limits.require_shape(
        sum(len(table.values) for table in tables), tables[0].values.shape[1], "all the tables"
    )
    join, first = RowJoin(tables, options), tables[0]
    if options[0].from_prices:
        join.take_returns()
    for number, table in enumerate(tables):
        join.drop_incomplete(number)
        if complete and holds_costs(table.field_name):
            complete(table)

    named = like if like and like.columns else _best_named(tables)
    arrays = {}
    for number, table in enumerate(tables):
        values, rows = _in_column_order(table, like or first, named), join.rows_of(number)
        arrays[table.field_name] = values if rows is None else values[rows]
    n = len(arrays[first.field_name])
    if n < fewest:
        after = f" once {join.dropped:,} incomplete ones are dropped" if join.dropped else ""
        raise InvalidInputError(
            f"{first.field_name} has {counted(n, 'usable row')}{after}; send at least {fewest}.", first.field_name
        )
    notices = [notice for table in tables for notice in table.notices]
    if join.dropped:
        message = (
            f"{counted(join.dropped, 'row')} with a missing cell or no partner left out, and {n:,} kept; "
            "if the gaps are not random, fill them in."
        )
        notices.append(Notice(code="rows_dropped", message=message))
    labels = first.labels if first.labels is None or join.kept is None else first.labels[join.kept]
    return AlignedTables(arrays, named.columns if named else None, labels, join.kept, notices)
