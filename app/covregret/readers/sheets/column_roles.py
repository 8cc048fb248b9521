"""Gives each column of a sheet its role: labels, items, values, or none."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.readers.options import TableOptions, allows_booleans, holds_quantities
from covregret.readers.sheets.cells import is_blank, text_of
from covregret.readers.sheets.column_names import chosen_columns, headed, spread_group_names
from covregret.readers.sheets.grid import Column, Sheet, without
from covregret.readers.sheets.items import find_items, numbered_item_notices, with_named_items
from covregret.readers.sheets.labels.choice import date_notices, find_labels, repeated_label, stated_labels
from covregret.readers.sheets.long import fill_merged_labels
from covregret.readers.sheets.numbers import ParsedColumn, parse_column
from covregret.readers.sheets.totals import drop_total_rows
from covregret.readers.table import Labels
from covregret.text import listed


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
    items: Sequence[Column] = ()
    #: All the columns that the labels were made of.
    label_sources: Sequence[Column] = ()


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


def headings_ignored(field: str) -> Notice:
    message = (
        f"{field} lacks the headings in read.period or read.item, and was read without them; check their spelling."
    )
    return Notice(code="options_ignored", message=message)


def stated_keys(sheet: Sheet, field: str, options: TableOptions, *, required: bool) -> list[list[Column]]:
    """The columns of read.period and of read.item. A wide table that is sent beside a long one need not have them."""
    found = []
    for option, headings in (("period", options.period), ("item", options.item)):
        found.append(headed(sheet.columns, headings or []))
        if headings and not found[-1] and required:
            names = [name for column in sheet.columns for name in column.names if name]
            raise InvalidInputError(
                f"read.{option} names {listed(headings)}, which {field} does not all have; choose from "
                f"{listed(names, 8)}, in read.tables if the tables differ.",
                f"read.{option}",
            )
    return found


def _guessed_items(labels: Labels, free: list[ParsedColumn], chosen: list[Column], field: str) -> list[Column]:
    numbers = [each for each in free if each.is_numeric and each.column.heading != "index"]
    values = chosen or [each.column for each in numbers]
    items = find_items(labels, free, max((column.position for column in values), default=-1))
    if len(without(values, items)) > 1:
        # With several values left the table may be wide, so a number is an item only by its name.
        items = find_items(labels, free, last_value=-1)
    elif not items and holds_quantities(field) and len(values) == 1:
        # A sparse log may never have two lines in one period.
        named = [each.column for each in free if each.column.names_items and not each.is_numeric]
        varied = [column for column in named if len(set(map(text_of, column.cells))) > 1]
        # What was taken may all be one item, which its name must still match.
        items = (varied or (named if field == "taken" else []))[:1]
    return with_named_items(labels, items, free, field)


def _holds_values(parsed: ParsedColumn, sheet: Sheet, *, asked_for: bool) -> bool:
    """A column that was surely meant as values counts even when it is faulty, so that its faults are reported."""
    all_null = sheet.read_as["format"] == "json" and not parsed.filled
    return parsed.is_numeric or all_null or (asked_for and bool(parsed.numbers))


def assign_roles(
    sheet: Sheet, field: str, wanted: Sequence[str] | None, options: TableOptions, usual_items: Sequence[str]
) -> ColumnRoles:
    _tidy(sheet, field)
    chosen = [] if wanted is None else chosen_columns(sheet.columns, wanted, field)
    booleans = allows_booleans(field)
    parsed = {column.position: parse_column(column, booleans=booleans) for column in sheet.columns}
    texts = [each.column for each in parsed.values() if each.filled and not each.is_numeric]
    chosen_values = [column for column in chosen if parsed[column.position].is_numeric]
    periods, items = stated_keys(sheet, field, options, required=False)
    lacks_headings = bool((options.period and not periods) or (options.item and not items))
    items = sorted(items or headed(sheet.columns, usual_items), key=lambda column: column.position)
    labels, sources, doubtful = (
        stated_labels(sheet, texts, periods) if periods else find_labels(sheet, texts, chosen_values + items)
    )
    label_column = sources[0] if sources else None
    if options.transpose:
        if not items and labels is not None and repeated_label(labels) is not None:
            items = sorted([*sources, *without(texts, sources)], key=lambda column: column.position)
    elif labels is not None:
        if label_column:
            sheet.notices += date_notices(label_column, labels, field)
        free = [parsed[column.position] for column in without(sheet.columns, sources + chosen)]
        if not items:
            items = _guessed_items(labels, free, chosen_values, field)
            sheet.notices += numbered_item_notices(items, free, field)
    elif items:
        raise InvalidInputError(
            f"{field} has items in {items[0].title}, but no period was found; name its column in read.period.",
            "read.period",
        )
    if lacks_headings:
        stated_keys(sheet, field, options, required=labels is not None and repeated_label(labels) is not None)
        sheet.notices.append(headings_ignored(field))

    if items and label_column and label_column.names_periods:
        doubtful = without(doubtful, sources)  # a long table's periods are no values
    if field == "known":
        # The problem picks these columns by name, so one that only looks like an index is kept for it.
        kept = [column for column in doubtful if any(column.names)]
        sources, doubtful = without(sources, kept), without(doubtful, kept)
    values = []
    left_out = [LeftOut(column, "an index") for column in without(doubtful, items)]
    for column in without(sheet.columns if wanted is None else chosen, [*sources, *doubtful, *items]):
        each = parsed[column.position]
        if _holds_values(each, sheet, asked_for=bool(wanted)):
            values.append(each)
        else:
            left_out.append(LeftOut(column, "not numbers" if each.filled else "empty"))
    return ColumnRoles(labels, label_column, values, left_out, items, sources)
