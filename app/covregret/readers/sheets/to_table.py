"""Turns a sheet into a table of numbers, and says what was left out on the way."""

import re
from collections.abc import Sequence

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.readers.matching.timing import other_dates_notices, timing_of
from covregret.readers.options import TableOptions, assumes_zeros, is_read_by_name
from covregret.readers.sheets.cells import text_of
from covregret.readers.sheets.column_names import chosen_columns, headed, value_names
from covregret.readers.sheets.column_roles import ColumnRoles, LeftOut, assign_roles
from covregret.readers.sheets.dates import is_date
from covregret.readers.sheets.doubtful_lines import cancelled_notices, repeat_notices, value_column_notices
from covregret.readers.sheets.grid import Sheet, holds_dates, without
from covregret.readers.sheets.hidden_faults import failure_notices, require_stated_quantities
from covregret.readers.sheets.labels.choice import repeated_label
from covregret.readers.sheets.long import pivoted, text_headings
from covregret.readers.sheets.numbers import decimal_mark, values_of
from covregret.readers.sheets.totals import drop_total_columns, drop_unlabelled_total
from covregret.readers.sheets.units import currency_notices, currency_of, period_of
from covregret.readers.table import Table, item_names, row_name, select_columns
from covregret.text import counted, folded, listed, quoted

#: A warning lists this many columns, so that it stays readable.
MOST_COLUMNS_LISTED = 20
#: Two dates may name scenarios. More suggest that periods run across the table, which the first names show.
FEWEST_DATED_COLUMNS = 3
SAMPLE_NAMES = 50
#: Such as W0, d_1 or Week 12.
_COUNTED_PERIOD = re.compile(r"(d|w|wk|kw|m|q|t|day|week|month|quarter|year|period)[ _.-]?\d+", re.IGNORECASE)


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
                f"The notes in {field} call {code:.15g} a missing value, so {counted(int(coded.sum()), 'cell')} "
                "counted as missing; if it is a real value, remove that note."
            )
            sheet.notices.append(Notice(code="missing_code", message=message))
    return values


def _columns_option(field: str) -> str:
    return "read.tables.known.columns" if field == "known" else "read.columns"


def _layout_notices(sheet: Sheet, roles: ColumnRoles, table: Table) -> list[Notice]:
    notices, field, labels = [], table.field_name, table.labels
    if field == "costs":
        notices += currency_notices(roles.values, [column for column, _ in roles.left_out])
    if roles.left_out:
        shown = ", ".join(f"{column.title} ({why})" for column, why in roles.left_out[:MOST_COLUMNS_LISTED])
        unlisted = len(roles.left_out) - MOST_COLUMNS_LISTED
        more = f" and {unlisted:,} more" if unlisted > 0 else ""
        message = (
            f"{field} has columns that were left out: {shown}{more}; to choose the columns yourself, "
            f"set {_columns_option(field)}."
        )
        notices.append(Notice(code="columns_ignored", message=message))
    if sheet.blank_rows and labels is None:
        message = (
            f"{field} has no row labels, and {counted(sheet.blank_rows, 'blank line')} among its values, left out; "
            "write NA where a value is missing."
        )
        notices.append(Notice(code="rows_ignored", message=message))
    return notices


def _period_notices(roles: ColumnRoles, table: Table) -> list[Notice]:
    """Signs that a row is not a period."""
    notices, field, names, labels = [], table.field_name, table.columns or [], table.labels
    dated = labels is not None and is_date(labels[0])
    rows_are_periods = dated or bool(roles.label_column and roles.label_column.names_periods)
    sample = names[:SAMPLE_NAMES] if len(names) >= FEWEST_DATED_COLUMNS else []
    rows_may_be_items = labels is not None and not rows_are_periods and not table.item_columns
    counted_across = rows_may_be_items and all(map(_COUNTED_PERIOD.fullmatch, sample))
    if sample and not dated and (counted_across or all(map(is_date, sample))):
        message = (
            f"The columns of {field} are named as periods ({listed(names, 2)}), and each was read as a variable; "
            "if they are periods, set read.transpose."
        )
        notices.append(Notice(code="looks_transposed", message=message))
    if labels is not None and rows_are_periods and (repeated := repeated_label(labels)) is not None:
        message = (
            f"{field} has several lines for a period, such as {quoted(repeated)}, and each was read as a row; if they "
            "are for different items, name the item columns in read.item and one value in read.columns."
        )
        notices.append(Notice(code="periods_repeat", message=message))
    return notices


def _has_items_in_its_index(sheet: Sheet, wanted: Sequence[str] | None) -> bool:
    if len(sheet.levels) < 2:
        return False
    others = [level for level in sheet.levels if not holds_dates(level.cells)]
    beside_dates = len(others) < len(sheet.levels)
    could_be_items = any(
        isinstance(level.cells, list) or (beside_dates and not level.names_periods) for level in others
    )
    return any(level.names_items for level in sheet.levels) or (could_be_items and len(wanted or sheet.columns) == 1)


def _no_numbers(roles: ColumnRoles, field: str) -> InvalidInputError:
    example = ""
    if roles.left_out:
        column, reason = roles.left_out[0]
        example = f"; column {column.title} is {reason}"
    return InvalidInputError(
        f"{field} has no column of numbers{example}; check the file and {_columns_option(field)}.", field
    )


def _split_selection(sheet: Sheet, wanted: Sequence[str] | None) -> tuple[Sequence[str] | None, list[str]]:
    """The names in read.columns that are headings, and the others, which may be a long table's items."""
    headings = {folded(name) for each in sheet.columns for name in each.names or [str(each.position)]}
    if not (others := [name for name in wanted or [] if folded(name) not in headings]):
        return wanted, []
    return [name for name in wanted or [] if folded(name) in headings] or None, others


def _line_notices(sheet: Sheet, roles: ColumnRoles, values: Floats, field: str, *, chosen: bool) -> list[Notice]:
    labelling = [roles.label_column] if roles.label_column else []
    others = without(sheet.columns, [*labelling, *(parsed.column for parsed in roles.values)])
    is_long = bool(roles.items) and len(roles.values) == 1
    # In a wide table of costs, a column that was not chosen is another option.
    notices = cancelled_notices(field, roles.labels, values, others) if is_long or field == "taken" else []
    if is_long and not chosen:
        notices += value_column_notices(field, roles.values[0].column, others)
    if field == "taken" and roles.labels is not None:
        notices += repeat_notices(roles.labels, sheet.columns, others)
    return notices


def _as_laid_out(sheet: Sheet, roles: ColumnRoles, field: str, options: TableOptions, *, chosen: bool) -> Table:
    values, labels = numbers_of(sheet, roles, field, options), roles.labels
    if field == "costs":
        sheet.notices += failure_notices(roles, values, range(len(roles.values)))
    elif field == "taken" and options.missing != "zero":
        for at in range(len(roles.values)):
            require_stated_quantities(roles, values, at)
    if field in ("costs", "taken"):
        sheet.notices += _line_notices(sheet, roles, values, field, chosen=chosen)
    names = value_names([parsed.column for parsed in roles.values], roles.label_column)
    percent = np.array([parsed.in_percent for parsed in roles.values])
    if roles.items and options.transpose:
        parts = {str(column.position): list(map(text_of, column.cells)) for column in roles.items}
        labels = np.array(item_names(parts), dtype=object)
    elif roles.items and labels is not None and len(roles.values) == 1:
        table = pivoted(
            labels,
            roles.items,
            values[:, 0],
            field,
            zeros=assumes_zeros(field, options),
            repeats="add" if field == "taken" else "refuse",
        )
        table.in_percent = np.repeat(percent, table.values.shape[1])
        table.text_columns = text_headings([column for column, _ in roles.left_out])
        return table
    elif roles.items and (options.item or (not chosen and any(column.names_items for column in roles.items))):
        raise InvalidInputError(
            f"{field} has a line for each period and {' and '.join(column.title for column in roles.items)}, with "
            f"several values ({listed(names or [])}); "
            "choose one with read.columns, set read.transpose if they are periods, "
            "or send a table of both costs and decisions as archive.",
            "read.columns",
        )
    else:
        roles.left_out += [LeftOut(column, "a label") for column in roles.items]
    empty = [column for column, why in roles.left_out if why == "empty" and any(column.names)]
    every = sorted([*(parsed.column for parsed in roles.values), *empty], key=lambda column: column.position)
    with_empty = value_names(every, roles.label_column) if empty and not options.transpose else None
    return Table(field, values, names, labels, in_percent=percent, with_empty=with_empty)


def sheet_table(sheet: Sheet, field: str, options: TableOptions, usual_items: Sequence[str] = ()) -> Table:
    has_names = any(any(column.names) for column in sheet.columns)
    selection = options.columns if (field == "costs" or has_names) and not options.transpose else None
    keys = [*(options.period or []), *(options.item or usual_items)]
    if _has_items_in_its_index(sheet, selection) or any(headed(sheet.levels, [name]) for name in keys):
        sheet.reset_index()
    wanted, wanted_items = _split_selection(sheet, selection)
    roles = assign_roles(sheet, field, wanted, options, usual_items)
    if wanted_items and not (roles.items and len(roles.values) == 1):
        chosen_columns(sheet.columns, wanted_items, field)  # raises, since they are not headings
    if not roles.values:
        raise _no_numbers(roles, field)
    table = _as_laid_out(sheet, roles, field, options, chosen=wanted is not None)
    table.counted = table.labels is not None and table.labels.dtype.kind in "iu" and not is_date(table.labels[0])
    table.read_as = sheet.read_as
    if field == "costs":
        table.currency = currency_of(roles.values, [*roles.items, *(column for column, _ in roles.left_out)])
    table.notices = sheet.notices + table.notices + _layout_notices(sheet, roles, table)
    if not (options.transpose or options.fold):
        table.notices += _period_notices(roles, table)
        table.period_heading = period_of(roles.label_column)
    if not options.transpose:
        table.timing = timing_of(roles.labels, roles.label_sources or sheet.levels)
        if not options.period:
            table.notices += other_dates_notices(field, roles.label_column, without(sheet.columns, roles.label_sources))
    if not sheet.typed:
        drop_unlabelled_total(table)
    if wanted_items:
        select_columns(table, wanted_items)
    elif (wanted is None or table.item_columns) and not is_read_by_name(table.field_name):
        drop_total_columns(table)
    return table
