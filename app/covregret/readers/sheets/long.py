"""Long tables, with a row for each period and item, turned wide."""

from typing import Any

import numpy as np

from covregret.core.arrays import Floats, Integers
from covregret.errors import InvalidInputError
from covregret.job import current_job
from covregret.readers.sheets.cells import as_number, is_blank, text_of
from covregret.readers.sheets.grid import Column, Sheet
from covregret.readers.table import Labels, row_name
from covregret.text import folded, quoted

#: In a long table each period and each item recurs, on this many lines or more on average.
FEWEST_LINES_EACH = 1.5
#: Merged periods leave at least one cell in this many blank. Fewer blanks are only gaps.
MOST_LINES_PER_BLANK = 2.5
#: Most pairs of period and item are distinct. A few repeats are a fault in a long table, which `pivoted` reports.
DISTINCT_PAIR_SHARE = 0.75


def _recur(cells: list[Any]) -> bool:
    return len(set(cells)) <= len(cells) / FEWEST_LINES_EACH


def fill_merged_labels(sheet: Sheet) -> None:
    """Repeats a period that is written only on the first of its items' lines."""
    if sheet.typed or len(sheet.columns) < 3:
        return
    periods, items = (column.cells for column in sheet.columns[:2])
    if not isinstance(periods, list) or not periods or is_blank(periods[0]) or any(map(is_blank, items[:-1])):
        return
    if as_number(periods[0]) and not sheet.columns[0].names_periods:
        return
    often_blank = MOST_LINES_PER_BLANK * sum(map(is_blank, periods)) >= len(periods)
    if often_blank and len(periods) >= FEWEST_LINES_EACH * len(set(items)):
        for row in range(1, len(periods)):
            if is_blank(periods[row]) and not is_blank(items[row]):
                periods[row] = periods[row - 1]


def item_column(periods: Labels, candidates: list[Column]) -> Column | None:
    """The column that tells apart the lines of one period."""
    if not candidates or not _recur(labels := periods.tolist()):
        return None
    for column in sorted(candidates, key=lambda each: not each.names_items):
        items = list(map(text_of, column.cells))
        if _recur(items) and len(set(zip(labels, items, strict=True))) >= DISTINCT_PAIR_SHARE * len(items):
            return column
    return None


def _item_places(items: Column) -> tuple[Integers, list[str]]:
    """Each line's column in the wide table, and those columns' names as they are first spelled."""
    places: dict[str, int] = {}
    columns: list[int] = []
    names: list[str] = []
    for name in map(text_of, items.cells):
        key = folded(name)
        if key not in places:
            places[key] = len(names)
            names.append(name)
        columns.append(places[key])
    return np.array(columns), names


def pivoted(periods: Labels, items: Column, values: Floats, field: str) -> tuple[Labels, list[str], list[Floats]]:
    """The periods, the items, and a wide table for each column of `values`. A pair that is absent is a missing cell."""
    _, firsts, rows = np.unique(periods, return_index=True, return_inverse=True)
    # Periods keep the order in which they first appear.
    rows = np.argsort(np.argsort(firsts))[rows]
    columns, names = _item_places(items)
    current_job().limits.require_shape(len(firsts), len(names), f"{field}, once it is wide,", field)
    pairs = rows * len(names) + columns
    if (counts := np.bincount(pairs)).max() > 1:
        twice = int((pairs == counts.argmax()).argmax())
        raise InvalidInputError(
            f"{field} lists {quoted(names[columns[twice]])} twice for {row_name(periods, twice)}; "
            "keep one line for each period and item, with the time zone where clocks change.",
            field,
        )
    wide = np.full((values.shape[1], len(firsts), len(names)), np.nan)
    wide[:, rows, columns] = values.T
    return periods[np.sort(firsts)], names, list(wide)
