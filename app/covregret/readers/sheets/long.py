"""Long tables, with a row for each period and item, turned wide."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from covregret.core.arrays import Floats, Integers
from covregret.errors import InvalidInputError
from covregret.job import current_job
from covregret.readers.sheets.cells import as_number, is_blank, text_of
from covregret.readers.sheets.grid import Column, Sheet
from covregret.readers.sheets.items import FEWEST_LINES_EACH
from covregret.readers.table import ItemColumns, Labels, Table, item_names, row_name, zeros_notice
from covregret.text import counted, folded, quoted

#: Merged periods leave at least one cell in this many blank. Fewer blanks are only gaps.
MOST_LINES_PER_BLANK = 2.5
#: What becomes of several lines for one period and item: an error, their sum, or one of them if they agree.
Repeats = Literal["refuse", "add", "agree"]


def _outline(sheet: Sheet) -> list[list[Any]]:
    """The cells of the leading columns that have blanks, and of the first that has none; else nothing."""
    found = []
    for column in sheet.columns[:-1]:
        if not isinstance(cells := column.cells, list) or not cells or is_blank(cells[0]):
            break
        found.append(cells)
        if len(found) > 1 and not any(map(is_blank, cells[:-1])):
            return found
        if as_number(cells[0]) and not column.names_periods:
            break
    return []


def fill_merged_labels(sheet: Sheet) -> None:
    """Repeats a period, and any item after it, that is written only on the first of its lines."""
    if sheet.typed or not (columns := _outline(sheet)):
        return
    *outline, items = columns
    periods = outline[0]
    often_blank = MOST_LINES_PER_BLANK * sum(map(is_blank, periods)) >= len(periods)
    if often_blank and len(periods) >= FEWEST_LINES_EACH * len(set(items)):
        for row in range(1, len(periods)):
            for cells in outline:
                if is_blank(items[row]) or not is_blank(cells[row]):
                    break
                cells[row] = cells[row - 1]


def _item_places(items: Sequence[Column]) -> tuple[Integers, ItemColumns]:
    """Each line's column in the wide table, and the parts of those columns' names as they are first spelled."""
    lines = list(zip(*(map(text_of, column.cells) for column in items), strict=True))
    first_spelling: dict[tuple[str, ...], tuple[str, ...]] = {}
    spelled_as = {parts: first_spelling.setdefault(tuple(map(folded, parts)), parts) for parts in dict.fromkeys(lines)}
    places = {parts: place for place, parts in enumerate(first_spelling.values())}
    item_columns: ItemColumns = {}
    for at, column in enumerate(items):
        heading = column.names[-1] if column.names else ""
        heading = heading if heading and heading not in item_columns else f"column {column.position + 1}"
        item_columns[heading] = [parts[at] for parts in places]
    return np.array([places[spelled_as[parts]] for parts in lines]), item_columns


def text_headings(columns: Sequence[Column]) -> list[str]:
    """The headings of those columns that could hold groups of items: their texts differ, and recur."""
    return [
        column.names[-1]
        for column in columns
        if any(column.names[-1:]) and 1 < len(set(map(text_of, column.cells))) <= len(column.cells) / FEWEST_LINES_EACH
    ]


def pivoted(
    periods: Labels, items: Sequence[Column], values: Floats, field: str, *, zeros: bool, repeats: Repeats = "refuse"
) -> Table:
    """A row for each period and a column for each item. A pair with no line is missing, or 0 with `zeros`."""
    _, firsts, rows = np.unique(periods, return_index=True, return_inverse=True)
    # Periods keep the order in which they first appear.
    rows = np.argsort(np.argsort(firsts))[rows]
    columns, item_columns = _item_places(items)
    names = item_names(item_columns)
    current_job().limits.require_shape(len(firsts), len(names), f"{field}, once it is wide,", field)
    pairs = rows * len(names) + columns
    if repeats != "refuse":
        pairs, lines, of_line = np.unique(pairs, return_index=True, return_inverse=True)
        if repeats == "add":
            values = np.bincount(of_line, np.nan_to_num(values)).astype(float)
            rows, columns = rows[lines], columns[lines]
        else:
            # Only a line that differs from its first is still a repeat.
            first = values[lines][of_line]
            kept = np.union1d(lines, np.flatnonzero((values != first) & ~(np.isnan(values) & np.isnan(first))))
            values, rows, columns = values[kept], rows[kept], columns[kept]
        pairs = rows * len(names) + columns
    period_labels = periods[np.sort(firsts)]
    if (counts := np.bincount(pairs)).max() > 1:
        twice = int((pairs == counts.argmax()).argmax())
        raise InvalidInputError(
            f"{field} lists {quoted(names[columns[twice]])} twice for {row_name(period_labels, int(rows[twice]))}; "
            "keep one line for each period and item, with the time zone where clocks change, "
            "or name all the columns that tell the lines apart in read.period and read.item.",
            field,
        )
    wide = np.full((len(firsts), len(names)), 0.0 if zeros else np.nan)
    wide[rows, columns] = values
    table = Table(field, wide, names, period_labels, item_columns=item_columns, absent_is_zero=zeros)
    # Where lines add up, no line is plainly none.
    if zeros and repeats != "add" and (absent := wide.size - len(values)):
        table.notices.append(zeros_notice(field, f"{counted(absent, 'pair')} of period and item"))
    return table
