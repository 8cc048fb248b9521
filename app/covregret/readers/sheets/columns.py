"""A sheet as a table: which columns are values, and what they are called."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.readers.options import TableOptions, allows_booleans
from covregret.readers.sheets.cells import as_number, is_blank
from covregret.readers.sheets.dates import is_date
from covregret.readers.sheets.grid import Column, Sheet, holds_dates
from covregret.readers.sheets.long import fill_merged_labels, item_column, pivoted
from covregret.readers.sheets.numbers import Parsed, decimal_mark, parse_column, values_of
from covregret.readers.sheets.row_labels import date_notices, find_labels
from covregret.readers.sheets.totals import drop_total_columns, drop_total_rows, drop_unlabelled_total
from covregret.readers.table import Labels, Table, row_name, unknown_columns
from covregret.text import counted, folded, listed


def _starts_a_group(first: Column) -> bool:
    return all(first.names) and bool(as_number(first.cells[0])) and first.heading is None


def _spread_group_names(columns: Sequence[Column]) -> None:
    """A merged cell in an upper header row names the columns to its right as well."""
    for left, right in pairwise(columns):
        for row in range(len(right.names) - 1):
            if not right.names[row] and any(right.names[row + 1 :]) and (left.position > 0 or _starts_a_group(left)):
                right.names[row] = left.names[row]


def _chosen(columns: Sequence[Column], wanted: Sequence[str], field: str) -> list[Column]:
    exact: dict[str, list[Column]] = {}
    loose: dict[str, list[Column]] = {}
    for column in columns:
        for name in column.names or [str(column.position)]:
            exact.setdefault(name, []).append(column)
            loose.setdefault(folded(name), []).append(column)
    if absent := [name for name in wanted if folded(name) not in loose]:
        raise unknown_columns(absent, field, [name for name in exact if name])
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
    #: In a long table, what tells apart the lines of one period.
    items: Column | None = None


def sort_columns(sheet: Sheet, field: str, wanted: Sequence[str] | None, *, booleans: bool) -> Sorted:
    sheet.columns = [
        column
        for column in sheet.columns
        if any(column.names) or sheet.typed or not all(is_blank(cell) or cell != cell for cell in column.cells)
    ]
    fill_merged_labels(sheet)
    drop_total_rows(sheet, field)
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
        sheet.notices += date_notices(used[0], labels, field)
    found = Sorted(labels, used[0] if used else None, [], [(column, "an index") for column in doubtful])
    taken = {column.position for column in used + doubtful}
    if labels is not None:
        text_places, spoken_for = {each.position for each in texts}, {each.position for each in used + chosen}
        found.items = item_column(
            labels,
            [
                column
                for column in sheet.columns
                if column.position not in spoken_for and (column.position in text_places or column.names_items)
            ],
        )
        taken |= {found.items.position} if found.items else set()
        found.others = [other for other in found.others if other[0] is not found.items]
    for column in sheet.columns if wanted is None else chosen:
        each = parsed[column.position]
        if column.position in taken:
            continue
        if each.is_numeric or (sheet.read_as["format"] == "json" and not each.filled) or (wanted and each.numbers):
            found.values.append(each)
        else:
            found.others.append((column, "not numbers" if each.filled else "empty"))
    return found


def numbers_of(sheet: Sheet, found: Sorted, field: str, options: TableOptions) -> Floats:
    mark = decimal_mark(found.values, sheet, options.decimal, field)
    if sheet.read_as["format"] == "csv":
        sheet.read_as["decimal"] = mark
    values = np.empty((len(sheet.columns[0].cells), len(found.values)), order="F")
    for at, parsed in enumerate(found.values):
        values[:, at] = values_of(parsed, mark, field, lambda row: row_name(found.labels, row))
    for code in sheet.missing_codes:
        if (coded := values == code).any():
            values[coded] = np.nan
            message = (
                f"The notes in {field} call {code:g} a missing value, so {counted(int(coded.sum()), 'cell')} counted "
                "as missing; if it is a real value, remove that note."
            )
            sheet.notices.append(Notice(code="missing_code", message=message))
    return values


def _layout_notices(sheet: Sheet, found: Sorted, table: Table) -> list[Notice]:
    notices, field, names, labels = [], table.field_name, table.columns or [], table.labels
    if found.others:
        shown = ", ".join(f"{column.title} ({why})" for column, why in found.others[:20])
        more = f" and {len(found.others) - 20:,} more" if len(found.others) > 20 else ""
        message = (
            f"{field} has columns that were left out: {shown}{more}; to choose the columns yourself, set read.columns."
        )
        notices.append(Notice(code="columns_ignored", message=message))
    if sheet.blank_rows and labels is None:
        message = (
            f"{field} has no row labels, and {counted(sheet.blank_rows, 'blank line')} among its values, left out; "
            "write NA where a value is missing."
        )
        notices.append(Notice(code="rows_ignored", message=message))
    if len(names) > 2 and all(map(is_date, names[:50])) and (labels is None or not is_date(labels[0])):
        message = (
            f"The columns of {field} are named as dates ({listed(names, 2)}), and each was read as a variable; "
            "if they are periods, turn the table so that each has a row."
        )
        notices.append(Notice(code="looks_transposed", message=message))
    return notices


def _has_items_in_its_index(sheet: Sheet, wanted: Sequence[str] | None) -> bool:
    if len(sheet.levels) != 2:
        return False
    worded = any(isinstance(level.cells, list) and not holds_dates(level.cells) for level in sheet.levels)
    return any(level.names_items for level in sheet.levels) or (worded and len(wanted or sheet.columns) == 1)


def sheet_table(sheet: Sheet, field: str, options: TableOptions) -> Table:
    wanted = options.columns if field == "costs" or any(any(column.names) for column in sheet.columns) else None
    if _has_items_in_its_index(sheet, wanted):
        sheet.reset_index()
    found = sort_columns(sheet, field, wanted, booleans=allows_booleans(field))
    if not found.values:
        what = f"; column {found.others[0][0].title} is {found.others[0][1]}" if found.others else ""
        raise InvalidInputError(f"{field} has no column of numbers{what}; check the file and read.columns.", field)
    values, labels = numbers_of(sheet, found, field, options), found.labels
    names = _names([parsed.column for parsed in found.values], found.label_column)
    percent = [any(number.unit == "%" for number in parsed.numbers.values()) for parsed in found.values]
    if found.items and labels is not None and len(found.values) == 1:
        labels, names, (values,) = pivoted(labels, found.items, values, field)
        percent, wanted = percent * len(names), None
    elif found.items and found.items.names_items and wanted is None:
        raise InvalidInputError(
            f"{field} has a line for each period and {found.items.title}, with several values ({listed(names or [])}); "
            "choose one with read.columns, or send a table of both costs and decisions as archive.",
            "read.columns",
        )
    elif found.items:
        found.others.append((found.items, "a label"))
    counts = labels is not None and labels.dtype.kind in "iu" and not is_date(labels[0])
    table = Table(field, values, names, labels, counts, np.array(percent), sheet.notices, sheet.read_as)
    table.notices += _layout_notices(sheet, found, table)
    if not sheet.typed:
        drop_unlabelled_total(table)
    if wanted is None:
        drop_total_columns(table)
    return table
