"""A sheet as a table: which columns are values, and what they are called."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.model import Notice
from covregret.readers.cells import is_blank, text_of
from covregret.readers.dates import is_date
from covregret.readers.long import pivoted
from covregret.readers.numbers import Parsed, decimal_mark, parse_column, values_of
from covregret.readers.options import TableOptions, allows_booleans
from covregret.readers.row_labels import drop_totals, find_labels, require_all_dated
from covregret.readers.sheet import Column, Sheet
from covregret.readers.table import Labels, Table, row_name
from covregret.text import folded, listed


def _spread_group_names(columns: Sequence[Column]) -> None:
    """A merged cell in an upper header row names the columns to its right as well."""
    for left, right in pairwise(columns):
        for row in range(len(right.names) - 1):
            if not right.names[row] and any(right.names[row + 1 :]) and left.position > 0:
                right.names[row] = left.names[row]


def _chosen(columns: Sequence[Column], wanted: Sequence[str], field: str) -> list[Column]:
    exact: dict[str, list[Column]] = {}
    loose: dict[str, list[Column]] = {}
    for column in columns:
        for name in column.names or [str(column.position)]:
            exact.setdefault(name, []).append(column)
            loose.setdefault(folded(name), []).append(column)
    if absent := [name for name in wanted if folded(name) not in loose]:
        raise InvalidInputError(
            f"read.columns names {listed(absent)}, which {field} lacks; "
            f"choose from {listed([name for name in exact if name], 8)}.",
            "read.columns",
        )
    groups = [exact.get(name) or loose[folded(name)] for name in wanted]
    # Names from different header rows narrow each other: Close and AAPL is one column.
    by_row: dict[int, set[int]] = {}
    for name, group in zip(wanted, groups, strict=True):
        row = [*map(folded, group[0].names), folded(name)].index(folded(name))
        by_row.setdefault(row, set()).update(column.position for column in group)
    shared = set.intersection(*by_row.values()) if by_row else set()
    return list(
        {
            column.position: column for group in groups for column in group if not shared or column.position in shared
        }.values()
    )


def _names(columns: Sequence[Column], label: Column | None) -> list[str] | None:
    """From the header row in which they all differ; from all rows together if there is none."""
    rows = list(zip(*(column.names for column in columns), strict=True))
    complete = [number for number, row in enumerate(rows) if all(row) and len(set(row)) == len(row)]
    if complete:
        # A title with a separator in it, or a row of groups, has nothing short over the labels.
        return list(rows[min(complete, key=lambda number: bool(label) and not 0 < len(label.names[number]) < 12)])  # type: ignore[union-attr]
    if not any(map(any, rows)):
        return None
    return [" ".join(filter(None, column.names)) or f"column {column.position + 1}" for column in columns]


@dataclass
class Sorted:
    """A sheet's columns by their part."""

    labels: Labels | None
    label_column: Column | None
    values: list[Parsed]
    #: Columns that are left out, and why.
    others: list[tuple[Column, str]]


def sort_columns(sheet: Sheet, field: str, wanted: Sequence[str] | None, *, booleans: bool) -> Sorted:
    sheet.columns = [
        column
        for column in sheet.columns
        if any(column.names) or sheet.typed or not all(is_blank(cell) or cell != cell for cell in column.cells)
    ]
    if not sheet.typed:
        drop_totals(sheet, field)
    if not sheet.columns or not len(sheet.columns[0].cells):
        raise InvalidInputError(f"{field} is empty; send rows of numbers.", field)
    _spread_group_names(sheet.columns)
    chosen = [] if wanted is None else _chosen(sheet.columns, wanted, field)
    parsed = {column.position: parse_column(column, booleans=booleans) for column in sheet.columns}
    texts = [each.column for each in parsed.values() if each.filled and not each.is_numeric]
    labels, used, doubtful = find_labels(
        sheet, texts, [column for column in chosen if parsed[column.position].is_numeric]
    )
    if used and labels is not None:
        require_all_dated(used[0], labels, field)
    found = Sorted(labels, used[0] if used else None, [], [(column, "an index") for column in doubtful])
    taken = {column.position for column in used + doubtful}
    for column in sheet.columns if wanted is None else chosen:
        each = parsed[column.position]
        if column.position in taken:
            continue
        if each.is_numeric or (sheet.read_as["format"] == "json" and not each.filled) or (wanted and each.numbers):
            found.values.append(each)
        else:
            found.others.append((column, "not numbers" if each.filled else "empty"))
    return found


def _without_unlabelled_total(table: Table) -> None:
    values = table.values
    if len(values) < 6 or not np.isclose(values[:-1, 0].sum(), values[-1, 0], rtol=1e-6, atol=0):
        return
    if (
        np.allclose(values[:-1].sum(axis=0), values[-1], rtol=1e-6, atol=0)
        and np.count_nonzero(values[:-1]) > 4 + (values.shape[1] == 1) * 5
    ):
        table.values, table.labels = values[:-1], None if table.labels is None else table.labels[:-1]
        message = (
            f"The last row of {table.field_name} is the sum of the others, and was left out; if it is data, move it up."
        )
        table.notices.append(Notice(code="rows_ignored", message=message))


def numbers_of(sheet: Sheet, found: Sorted, field: str, options: TableOptions) -> Floats:
    mark = decimal_mark(found.values, sheet, options.decimal, field)
    if sheet.read_as["format"] == "csv":
        sheet.read_as["decimal"] = mark
    values = np.empty((len(sheet.columns[0].cells), len(found.values)), order="F")
    for at, parsed in enumerate(found.values):
        values[:, at] = values_of(parsed, mark, field, lambda row: row_name(found.labels, row))
    for code in sheet.missing_codes:
        values[values == code] = np.nan
    return values


def _item_column(found: Sorted) -> Column | None:
    """In a long table of one value, the text that tells apart the rows with one label."""
    texts = [column for column, why in found.others if why == "not numbers"]
    if found.labels is None or len(found.values) != 1 or not texts:
        return None
    labels = found.labels.tolist()
    if len(set(labels)) > len(labels) / 1.5:
        return None
    return next(
        (column for column in texts if len(set(zip(labels, map(text_of, column.cells), strict=True))) == len(labels)),
        None,
    )


def sheet_table(sheet: Sheet, field: str, options: TableOptions) -> Table:
    named = any(any(column.names) for column in sheet.columns)
    found = sort_columns(
        sheet, field, options.columns if named or field == "costs" else None, booleans=allows_booleans(field)
    )
    if not found.values:
        what = f"; column {found.others[0][0].title} is {found.others[0][1]}" if found.others else ""
        raise InvalidInputError(f"{field} has no column of numbers{what}; check the file and read.columns.", field)
    values, labels = numbers_of(sheet, found, field, options), found.labels
    names = _names([parsed.column for parsed in found.values], found.label_column)
    percent = [any(number.unit == "%" for number in parsed.numbers.values()) for parsed in found.values]
    if labels is not None and (items := _item_column(found)):
        labels, names, (values,) = pivoted(labels, items, values, field)
        percent, found.others = percent * len(names), [other for other in found.others if other[0] is not items]
    counted = labels is not None and labels.dtype.kind in "iu" and not is_date(labels[0])
    table = Table(field, values, names, labels, counted, np.array(percent), sheet.notices, sheet.read_as)
    if not sheet.typed and (labels is None or counted):
        _without_unlabelled_total(table)
    if found.others:
        shown = ", ".join(f"{column.title} ({why})" for column, why in found.others[:20])
        more = f" and {len(found.others) - 20:,} more" if len(found.others) > 20 else ""
        message = (
            f"{field} has columns that were left out: {shown}{more}; to choose the columns yourself, set read.columns."
        )
        table.notices.append(Notice(code="columns_ignored", message=message))
    return table
