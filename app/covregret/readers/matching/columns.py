"""Lines up the columns of one request's tables: by name, or else by position."""

from collections.abc import Sequence

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import ShapeMismatchError
from covregret.notices import Notice
from covregret.readers.options import TableOptions
from covregret.readers.table import Table, are_positions, matching_order, positions_of, zeros_notice
from covregret.text import counted, listed


def _lacking_notice(table: Table, absent: list[str]) -> Notice:
    if not table.gaps_are_zero:
        return zeros_notice(table.field_name, listed(absent))
    message = (
        f"{table.field_name} lacks {listed(absent)}, taken as 0; add that, or set read.missing to zero if it is right."
    )
    return Notice(code="zeros_assumed", message=message)


def add_absent_items(table: Table, named: Table, options: TableOptions) -> None:
    """An item with no line at all in a long table is 0 throughout, where any other absent pair would be."""
    if not ((table.item_columns or table.gaps_are_zero) and table.columns and named.columns):
        return
    found = positions_of(named.columns, table.columns)
    absent = [name for name, at in zip(named.columns, found, strict=True) if at is None]
    # An item that only this table has may be the absent one misspelled, which is reported later.
    fits = len(found) - len(absent) == len(table.columns)
    if absent and fits and (table.gaps_are_zero or table.absent_is_zero or options.missing == "zero"):
        table.values = np.hstack([table.values, np.zeros((len(table.values), len(absent)))])
        # A log has no line for an option that was never used, but a wide table has more likely lost its column.
        is_plainly_none = options.missing == "zero" or (table.gaps_are_zero and (table.is_log or named.may_have_gaps))
        table.columns, table.item_columns = table.columns + absent, None
        if not is_plainly_none:
            table.notices = [*table.notices, _lacking_notice(table, absent)]


def _by_name(table: Table, named: Table) -> bool:
    return not are_positions(table.columns) or all(map(str.isdigit, named.columns or []))


def in_column_order(table: Table, first: Table, named: Table | None) -> Floats:
    if named and named.columns and table.columns and table.columns != named.columns and _by_name(table, named):
        return table.values[:, matching_order(named.columns, named.field_name, table.columns, table.field_name)]
    if table.values.shape[1] != first.values.shape[1]:
        raise ShapeMismatchError(
            f"{first.field_name} has {counted(first.values.shape[1], 'column')} but {table.field_name} has "
            f"{table.values.shape[1]:,}; give both one column for each variable.",
            table.field_name,
        )
    return table.values


def best_named(tables: list[Table]) -> Table | None:
    """The table that gives the columns their names and order. Words are preferred to numbers."""
    with_names = [table for table in tables if table.columns]
    with_words = [table for table in with_names if not all(map(str.isdigit, table.columns or []))]
    return next(iter(with_words or with_names), None)


def order_notices(tables: list[Table], usual: Sequence[str]) -> list[Notice]:
    """A table with no names may follow the problem, or a named table that has the same columns in another order."""
    unnamed = next((table for table in tables if are_positions(table.columns)), None)
    if unnamed is None or all(map(str.isdigit, usual)):
        return []
    for table in tables:
        places = positions_of(usual, table.columns or [])
        if None not in places and places != list(range(len(places))):
            message = (
                f"{unnamed.field_name} has no column names, so it may follow the order of {table.field_name} "
                f"({listed(table.columns or [])}) or that of the problem ({listed(usual)}); name its columns."
            )
            return [Notice(code="columns_doubtful", message=message)]
    return []
