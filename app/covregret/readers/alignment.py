"""Lines up the tables of one request, row by row and column by column, and applies the `read` options."""

import dataclasses
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from covregret.core.arrays import Floats, Integers
from covregret.errors import InvalidInputError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.readers.any_source import read_table
from covregret.readers.inputs import gathered
from covregret.readers.matching.columns import add_absent_items, best_named, in_column_order, order_notices
from covregret.readers.matching.items import follow_items
from covregret.readers.matching.row_join import RowJoin, missing_cells
from covregret.readers.matching.timing import timing_notices
from covregret.readers.options import ReadOptions, TableOptions, holds_costs
from covregret.readers.sheets.labels.choice import repeated_label
from covregret.readers.table import (
    ItemColumns,
    Labels,
    Table,
    are_positions,
    label_at,
    positions_of,
    row_name,
)
from covregret.text import counted, listed

__all__ = ["AlignedTables", "divide_percent", "fill_zeros", "missing_cells", "read_rows"]


@dataclass(frozen=True)
class AlignedTables:
    """Complete, finite n x d arrays by field, with the same rows and columns. Dated rows are in time order."""

    tables: dict[str, Floats]
    columns: list[str] | None
    labels: Labels | None
    #: Each row's position in the first table as it was sent; None where nothing moved.
    positions: Integers | None
    notices: list[Notice]
    #: Set where the table that names the columns was long.
    item_columns: ItemColumns | None = None
    #: The names in each table whose columns are not those of the costs.
    own_columns: dict[str, list[str] | None] = dataclasses.field(default_factory=dict)
    #: What the first table shows of its values and its labels, and how its dates are to be read.
    currency: str | None = None
    period_heading: str | None = None
    day_first: bool | None = None
    #: The first table kept a missing cell.
    has_gaps: bool = False

    @property
    def known_columns(self) -> list[str]:
        if "known" not in self.tables:
            return []
        return self.own_columns["known"] or [str(column) for column in range(self.tables["known"].shape[1])]

    def name(self, row: int) -> str:
        return row_name(self.labels, row, self._position(row))

    def label(self, row: int) -> str | int:
        return self._position(row) if self.labels is None else label_at(self.labels, row)

    def _position(self, row: int) -> int:
        return row if self.positions is None else int(self.positions[row])

    def as_sent(self, values: Floats) -> Floats:
        """One result for each row, back in the order in which the rows were sent."""
        return values if self.positions is None else values[np.argsort(self.positions)]


@dataclass(frozen=True)
class Roles:
    """The tables, by field, that are read in another way than usual."""

    #: These share only their rows with the others.
    own_columns: Collection[str] = ()
    #: A missing cell stays NaN, and its row is kept.
    may_have_gaps: Collection[str] = ()
    #: An empty cell, an absent item and an absent period are zero, and repeated periods add up.
    gaps_are_zero: Collection[str] = ()
    #: Headings that are item columns of the first table, even if the others tell its lines apart without them.
    needed_items: Sequence[str] = ()
    #: These may leave out a variable whose cost is certain. Its column is then NaN.
    may_leave_out: Collection[str] = ()
    #: The problem's own order of columns, which may be what a table with no names follows.
    problems_order: Sequence[str] = ()


AS_USUAL = Roles()


def divide_percent(table: Table) -> None:
    table.values = table.values / (100 if table.in_percent is None else np.where(table.in_percent, 1, 100))


def fill_zeros(table: Table) -> None:
    table.values = np.where(np.isnan(table.values), 0.0, table.values)


def _as_quantities(table: Table, first: Table) -> None:
    fill_zeros(table)
    table.gaps_are_zero, table.is_log = True, bool(table.item_columns or table.folding)
    table.notices = [notice for notice in table.notices if notice.code != "zeros_assumed"]
    if (
        table.labels is None
        or first.labels is None
        or repeated_label(first.labels) is not None
        or repeated_label(table.labels) is None
    ):
        return
    _, firsts, rows = np.unique(table.labels, return_index=True, return_inverse=True)
    sums = np.zeros((len(firsts), table.values.shape[1]))
    np.add.at(sums, rows, table.values)
    table.values, table.labels = sums, table.labels[firsts]
    table.notices = [notice for notice in table.notices if notice.code != "periods_repeat"]


def _read_all(sent: dict[str, Any], fields: list[str], options: list[TableOptions], roles: Roles) -> list[Table]:
    """Long tables follow the first of them, in their item columns and in the order of those."""
    tables: list[Table] = []
    leader: Table | None = None
    for field, own in zip(fields, options, strict=True):
        shares_columns = field not in roles.own_columns
        usual = list(leader.item_columns or {}) if leader and shares_columns else []
        table = read_table(sent[field], field, own, usual, tables[0] if tables else None)
        found = list(table.item_columns or {})
        if not tables and found and None in positions_of(roles.needed_items, found):
            # A table with no such heading is read as before, and the problem then names the ones that it has.
            table = read_table(sent[field], field, own, [*roles.needed_items, *found])
        if table.item_columns and shares_columns:
            leader = leader or table
            follow_items(table, leader)
        elif leader and shares_columns and len(table.columns or []) == 1 < len(leader.columns or []):
            # One column of values beside a long table is a long table whose items were missed.
            follow_items(table, leader)
        if own.missing == "zero":
            fill_zeros(table)
        if field in roles.gaps_are_zero:
            _as_quantities(table, tables[0])
        table.may_have_gaps = field in roles.may_have_gaps
        tables.append(table)
    return tables


def _gaps_remedy(tables: list[Table]) -> str:
    """Names the columns whose gaps cost the most rows."""
    for table in tables:
        if table.columns and not table.folding and (missing := missing_cells(table)) is not None:
            gaps = missing.sum(axis=0)
            names = [table.columns[at] for at in np.argsort(-gaps, kind="stable") if gaps[at]]
            return f", or use read.columns to leave out those of {table.field_name} with most gaps ({listed(names)})"
    return ""


def read_rows(
    sent: dict[str, Any],
    read: ReadOptions,
    fewest: int = 2,
    complete: Callable[[Table], None] | None = None,
    like: Table | None = None,
    roles: Roles = AS_USUAL,
) -> AlignedTables:
    """Reads the tables in `sent` that are not None. The first leads; `complete` may add columns to cost tables.

    With `like`, the columns come in its order, which a table with no names is taken to have.
    """
    fields = [field for field, value in sent.items() if value is not None]
    options = read.for_tables(fields)
    tables = _read_all(sent, fields, options, roles)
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
    alike = [table for table in tables if table.field_name not in roles.own_columns]
    doubts = timing_notices(tables) + ([] if like else order_notices(alike, roles.problems_order))
    if options[0].from_prices:
        join.take_returns()
    for number, table in enumerate(tables):
        join.drop_incomplete(number)
        if complete and holds_costs(table.field_name):
            complete(table)

    named = like if like and like.columns else best_named(alike)
    arrays = {}
    for number, table in enumerate(tables):
        values, rows = table.values, join.rows_of(number)
        if table.field_name not in roles.own_columns:
            if table.field_name in roles.may_leave_out and not are_positions(table.columns):
                table.add_empty_columns(first.certain)
            if named:
                add_absent_items(table, named, options[number])
            values = in_column_order(table, like or first, named)
        arrays[table.field_name] = values if rows is None else values[rows]
    n = len(arrays[first.field_name])
    if n < fewest:
        after = f" once {join.dropped:,} incomplete ones are dropped" if join.dropped else ""
        raise InvalidInputError(
            f"{first.field_name} has {counted(n, 'usable row')}{after}; send at least {fewest}{_gaps_remedy(tables)}.",
            first.field_name,
        )
    notices = [notice for table in tables for notice in table.notices] + doubts
    if join.dropped:
        message = (
            f"{counted(join.dropped, 'row')} with a missing cell or no partner left out, and {n:,} kept; "
            "if the gaps are not random, fill them in."
        )
        notices.append(Notice(code="rows_dropped", message=message))
    labels = first.labels if first.labels is None or join.kept is None else first.labels[join.kept]
    columns = named.columns if named else None
    item_columns = next((each.item_columns for each in alike if each.item_columns and each.columns == columns), None)
    own_columns = {table.field_name: table.columns for table in tables if table.field_name in roles.own_columns}
    currency = None if options[0].from_prices or options[0].percent else first.currency
    has_gaps = first.may_have_gaps and bool(np.isnan(arrays[first.field_name]).any())
    shown = (currency, first.period_heading, options[0].day_first, has_gaps)
    return gathered(AlignedTables(arrays, columns, labels, join.kept, notices, item_columns, own_columns, *shown))
