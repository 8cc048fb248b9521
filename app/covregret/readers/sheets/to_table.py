"""Turns a sheet into a table of numbers, and says what was left out on the way."""

from collections.abc import Sequence

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.readers.options import TableOptions, allows_booleans
from covregret.readers.sheets.column_names import value_names
from covregret.readers.sheets.column_roles import ColumnRoles, LeftOut, assign_roles
from covregret.readers.sheets.dates import is_date
from covregret.readers.sheets.grid import Sheet, holds_dates
from covregret.readers.sheets.long import pivoted
from covregret.readers.sheets.numbers import decimal_mark, values_of
from covregret.readers.sheets.totals import drop_total_columns, drop_unlabelled_total
from covregret.readers.table import Table, row_name
from covregret.text import counted, listed

#: A warning lists this many columns, so that it stays readable.
MOST_COLUMNS_LISTED = 20
#: Two dates may name scenarios. More suggest that periods run across the table, which the first names show.
FEWEST_DATED_COLUMNS = 3
SAMPLE_NAMES = 50


def numbers_of(sheet: Sheet, roles: ColumnRoles, field: str, options: TableOptions) -> Floats:
    mark = decimal_mark(roles.values, sheet, options.decimal, field)
    if sheet.read_as["format"] == "csv":
        sheet.read_as["decimal"] = mark
    values = np.empty((len(sheet.columns[0].cells), len(roles.values)), order="F")
    for at, parsed in enumerate(roles.values):
        values[:, at] = values_of(parsed, mark, field, lambda row: row_name(roles.labels, row))
    for code in sheet.missing_codes:
        if (coded := values == code).any():
            values[coded] = np.nan
            message = (
                f"The notes in {field} call {code:g} a missing value, so {counted(int(coded.sum()), 'cell')} counted "
                "as missing; if it is a real value, remove that note."
            )
            sheet.notices.append(Notice(code="missing_code", message=message))
    return values


def _layout_notices(sheet: Sheet, roles: ColumnRoles, table: Table) -> list[Notice]:
    notices, field, names, labels = [], table.field_name, table.columns or [], table.labels
    if roles.left_out:
        shown = ", ".join(f"{column.title} ({why})" for column, why in roles.left_out[:MOST_COLUMNS_LISTED])
        unlisted = len(roles.left_out) - MOST_COLUMNS_LISTED
        more = f" and {unlisted:,} more" if unlisted > 0 else ""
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
    dated_columns = len(names) >= FEWEST_DATED_COLUMNS and all(map(is_date, names[:SAMPLE_NAMES]))
    if dated_columns and (labels is None or not is_date(labels[0])):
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


def _no_numbers(roles: ColumnRoles, field: str) -> InvalidInputError:
    example = ""
    if roles.left_out:
        column, reason = roles.left_out[0]
        example = f"; column {column.title} is {reason}"
    return InvalidInputError(f"{field} has no column of numbers{example}; check the file and read.columns.", field)


def sheet_table(sheet: Sheet, field: str, options: TableOptions) -> Table:
    has_names = any(any(column.names) for column in sheet.columns)
    wanted = options.columns if field == "costs" or has_names else None
    if _has_items_in_its_index(sheet, wanted):
        sheet.reset_index()
    roles = assign_roles(sheet, field, wanted, booleans=allows_booleans(field))
    if not roles.values:
        raise _no_numbers(roles, field)
    values, labels = numbers_of(sheet, roles, field, options), roles.labels
    names = value_names([parsed.column for parsed in roles.values], roles.label_column)
    percent = [parsed.in_percent for parsed in roles.values]
    if roles.items and labels is not None and len(roles.values) == 1:
        labels, names, (values,) = pivoted(labels, roles.items, values, field)
        percent, wanted = percent * len(names), None
    elif roles.items and roles.items.names_items and wanted is None:
        raise InvalidInputError(
            f"{field} has a line for each period and {roles.items.title}, with several values ({listed(names or [])}); "
            "choose one with read.columns, or send a table of both costs and decisions as archive.",
            "read.columns",
        )
    elif roles.items:
        roles.left_out.append(LeftOut(roles.items, "a label"))
    only_count_rows = labels is not None and labels.dtype.kind in "iu" and not is_date(labels[0])
    table = Table(field, values, names, labels, only_count_rows, np.array(percent), sheet.notices, sheet.read_as)
    table.notices += _layout_notices(sheet, roles, table)
    if not sheet.typed:
        drop_unlabelled_total(table)
    if wanted is None:
        drop_total_columns(table)
    return table
