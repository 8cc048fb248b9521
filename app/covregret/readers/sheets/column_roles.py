"""Gives each column of a sheet its role: labels, items, values, or none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from covregret.errors import InvalidInputError
from covregret.readers.sheets.cells import is_blank
from covregret.readers.sheets.column_names import chosen_columns, spread_group_names
from covregret.readers.sheets.grid import Column, Sheet
from covregret.readers.sheets.labels.choice import date_notices, find_labels
from covregret.readers.sheets.long import fill_merged_labels, item_column
from covregret.readers.sheets.numbers import ParsedColumn, parse_column
from covregret.readers.sheets.totals import drop_total_rows
from covregret.readers.table import Labels


class LeftOut(NamedTuple):
    column: Column
    reason: str


@dataclass
class ColumnRoles:
    labels: Labels | None
    label_column: Column | None
    values: list[ParsedColumn]
    left_out: list[LeftOut]
    #: In a long table, what tells apart the lines of one period.
    items: Column | None = None


def _tidy(sheet: Sheet, field: str) -> None:
    """Drops spacer columns and total rows, and fills in merged cells."""
    sheet.columns = [
        column
        for column in sheet.columns
        if any(column.names) or sheet.typed or not all(is_blank(cell) or cell != cell for cell in column.cells)
    ]
    fill_merged_labels(sheet)
    drop_total_rows(sheet, field)
    if not sheet.columns or not len(sheet.columns[0].cells):
        raise InvalidInputError(f"{field} is empty; send rows of numbers.", field)
    spread_group_names(sheet.columns)


def _find_items(sheet: Sheet, labels: Labels, texts: list[Column], spoken_for: list[Column]) -> Column | None:
    text_places = {column.position for column in texts}
    taken = {column.position for column in spoken_for}
    free = [column for column in sheet.columns if column.position not in taken]
    return item_column(labels, [column for column in free if column.position in text_places or column.names_items])


def _holds_values(parsed: ParsedColumn, sheet: Sheet, *, asked_for: bool) -> bool:
    """A column that was surely meant as values counts even when it is faulty, so that its faults are reported."""
    all_null = sheet.read_as["format"] == "json" and not parsed.filled
    return parsed.is_numeric or all_null or (asked_for and bool(parsed.numbers))


def assign_roles(sheet: Sheet, field: str, wanted: Sequence[str] | None, *, booleans: bool) -> ColumnRoles:
    _tidy(sheet, field)
    chosen = [] if wanted is None else chosen_columns(sheet.columns, wanted, field)
    parsed = {column.position: parse_column(column, booleans=booleans) for column in sheet.columns}
    texts = [each.column for each in parsed.values() if each.filled and not each.is_numeric]
    chosen_values = [column for column in chosen if parsed[column.position].is_numeric]
    labels, sources, doubtful = find_labels(sheet, texts, chosen_values)
    label_column = sources[0] if sources else None
    items = None
    if labels is not None:
        if label_column:
            sheet.notices += date_notices(label_column, labels, field)
        items = _find_items(sheet, labels, texts, sources + chosen)

    values = []
    left_out = [LeftOut(column, "an index") for column in doubtful if column is not items]
    taken = {column.position for column in [*sources, *doubtful, items] if column}
    for column in sheet.columns if wanted is None else chosen:
        if column.position in taken:
            continue
        each = parsed[column.position]
        if _holds_values(each, sheet, asked_for=bool(wanted)):
            values.append(each)
        else:
            left_out.append(LeftOut(column, "not numbers" if each.filled else "empty"))
    return ColumnRoles(labels, label_column, values, left_out, items)
