"""Lines up the tables of one request, row by row and column by column, and applies the `read` options."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from covregret.core.arrays import Booleans, Floats, Integers
from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.problems.fields import LARGEST_NUMBER
from covregret.readers.any_source import read_table
from covregret.readers.options import ReadOptions, TableOptions, holds_costs
from covregret.readers.row_matching import NO_PARTNER, partners, time_order
from covregret.readers.table import Labels, Table, are_positions, column_name, label_at, matching_order, row_name
from covregret.text import counted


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


def _plainly_finite(values: Floats) -> bool:
    """One quick pass that passes nearly every good table, and no bad one."""
    flat = values.ravel(order="K") if values.flags.forc else None
    return bool((np.einsum("ij,ij->", values, values) if flat is None else flat @ flat) < LARGEST_NUMBER**2)


def missing_cells(table: Table) -> Booleans | None:
    """Where cells are missing, if any are. An infinite cell is an error."""
    if _plainly_finite(table.values):
        return None
    huge = np.abs(table.values) > LARGEST_NUMBER
    if huge.any():
        row, column = divmod(int(huge.argmax()), huge.shape[1])
        raise InvalidInputError(
            f"{table.field_name} has an infinite or enormous number at {row_name(table.labels, row)}, "
            f"{column_name(table.columns, column)}; keep numbers below {LARGEST_NUMBER:g}.",
            table.field_name,
        )
    missing = np.isnan(table.values)
    return missing if missing.any() else None


def _comparable(one: Table, other: Table) -> bool:
    """Labels that only count the rows say nothing against names or dates."""
    if one.labels is None or other.labels is None:
        return False
    if one.counted or other.counted:
        return all(
            str(label_at(labels, 0)).isdigit() and int(label_at(labels, 0)) < 10**5
            for labels in (one.labels, other.labels)
        )
    return True


class _Join:
    """The rows of the first table that are still wanted, and each other table's partner for them."""

    def __init__(self, tables: list[Table], options: list[TableOptions]) -> None:
        self.tables, self.options = tables, options
        self.first = first = tables[0]
        self.sent = len(first.values)
        self.dropped = 0
        #: By table: its row for each row of the first table as sent. Absent where they are the same.
        self._partners: dict[int, Integers] = {}
        self._day_first = options[0].day_first
        for number, table in enumerate(tables[1:], 1):
            if _comparable(first, table):
                self._match(number, partners(first, table, (self._day_first, options[number].day_first)))
            elif len(table.values) != self.sent:
                raise ShapeMismatchError(
                    f"{first.field_name} has {counted(self.sent, 'row')} but {table.field_name} has "
                    f"{len(table.values):,}; send the same rows in both, or label the rows of both.",
                    table.field_name,
                )
            elif table.labels is not None and (first.labels is None or first.counted):
                first.labels, first.counted, self._day_first = table.labels, table.counted, options[number].day_first
        self.kept = time_order(first, self._day_first)

    def _match(self, number: int, found: Integers) -> None:
        table = self.tables[number]
        if len(table.values) == self.sent and np.array_equal(found, np.arange(self.sent)):
            return
        self._partners[number] = found
        spare = np.setdiff1d(np.arange(len(table.values)), found)
        if len(spare) and (self.options[number].missing == "error" or len(spare) == len(table.values)):
            raise self._no_partner(table, int(spare[0]), self.first)
        self.dropped += len(spare)

    @staticmethod
    def _no_partner(table: Table, row: int, other: Table) -> ShapeMismatchError:
        return ShapeMismatchError(
            f"{table.field_name} has a {row_name(table.labels, row)} that {other.field_name} lacks; "
            "label both alike, or set read.missing to drop_rows to keep the rows that they share.",
            other.field_name,
        )

    def _all_kept(self) -> Integers:
        return np.arange(self.sent) if self.kept is None else self.kept

    def _drop(self, unwanted: Booleans) -> None:
        self.kept = self._all_kept()[~unwanted]
        self.dropped += int(unwanted.sum())

    def rows_of(self, number: int) -> Integers | None:
        if number not in self._partners:
            return self.kept
        return self._partners[number][self._all_kept()]

    def drop_incomplete(self, number: int) -> None:
        table, drop = self.tables[number], self.options[number].missing == "drop_rows"
        if number in self._partners and (alone := self._partners[number][self._all_kept()] == NO_PARTNER).any():
            if not drop:
                raise self._no_partner(self.first, int(self._all_kept()[alone.argmax()]), table)
            self._drop(alone)
        if (missing := missing_cells(table)) is None:
            return
        rows = self.rows_of(number)
        rows = np.arange(self.sent) if rows is None else rows
        incomplete = np.asarray(missing.any(axis=1))[rows]
        if incomplete.any() and not drop:
            row = int(rows[incomplete.argmax()])
            raise InvalidInputError(
                f"{table.field_name} has no value at {row_name(table.labels, row)}, "
                f"{column_name(table.columns, int(missing[row].argmax()))}; "
                "fill it in, or set read.missing to drop_rows.",
                table.field_name,
            )
        self._drop(incomplete)

    def take_returns(self) -> None:
        first = self.first
        if self.options[0].missing == "error":
            self.drop_incomplete(0)
        elif (missing := missing_cells(first)) is not None:
            self._drop(np.asarray(missing.all(axis=1))[self._all_kept()])
        rows = self._all_kept()
        prices = first.values[rows]
        if (prices <= 0).any():
            row, column = divmod(int((prices <= 0).argmax()), prices.shape[1])
            raise InvalidInputError(
                f"{first.field_name} has a price of zero or less at {row_name(first.labels, int(rows[row]))}, "
                f"{column_name(first.columns, column)}, which gives no return; correct it, or unset read.from_prices.",
                first.field_name,
            )
        first.values = np.zeros_like(first.values)
        first.values[rows[1:]] = prices[1:] / prices[:-1] - 1
        self.kept = rows[1:]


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
    join, first = _Join(tables, options), tables[0]
    if options[0].from_prices:
        join.take_returns()
    for number, table in enumerate(tables):
        join.drop_incomplete(number)
        if complete and holds_costs(table.field_name):
            complete(table)

    with_names = [table for table in tables if table.columns]
    named = next((table for table in with_names if not all(map(str.isdigit, table.columns or []))), None)
    named = like if like and like.columns else named or next(iter(with_names), None)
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
