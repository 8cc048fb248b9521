"""Long tables, with a row for each period and item, turned wide."""

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.job import current_job
from covregret.readers.sheets.cells import as_number, is_blank, text_of
from covregret.readers.sheets.grid import Column, Sheet
from covregret.readers.table import Labels, row_name
from covregret.text import folded, quoted


def fill_merged_labels(sheet: Sheet) -> None:
    """A period that spans its items' lines is written on the first of them alone."""
    if sheet.typed or len(sheet.columns) < 3:
        return
    periods, items = (column.cells for column in sheet.columns[:2])
    if not isinstance(periods, list) or not periods or is_blank(periods[0]) or any(map(is_blank, items[:-1])):
        return
    if as_number(periods[0]) and not sheet.columns[0].names_periods:
        return
    if 2.5 * sum(map(is_blank, periods)) >= len(periods) >= 1.5 * len(set(items)):
        for row in range(1, len(periods)):
            if is_blank(periods[row]) and not is_blank(items[row]):
                periods[row] = periods[row - 1]


def item_column(periods: Labels, candidates: list[Column]) -> Column | None:
    """The column that tells apart the lines of one period. A few pairs may repeat; `pivoted` names them."""
    if not candidates or len(set(labels := periods.tolist())) > len(labels) / 1.5:
        return None
    for column in sorted(candidates, key=lambda each: not each.names_items):
        items = list(map(text_of, column.cells))
        if len(set(items)) <= len(items) / 1.5 and len(set(zip(labels, items, strict=True))) >= 0.75 * len(items):
            return column
    return None


def pivoted(periods: Labels, items: Column, values: Floats, field: str) -> tuple[Labels, list[str], list[Floats]]:
    """The periods, the items, and a wide table for each column of `values`. A pair that is absent is a missing cell."""
    _, firsts, rows = np.unique(periods, return_index=True, return_inverse=True)
    # Periods keep the order in which they first appear.
    rows = np.argsort(np.argsort(firsts))[rows]
    places: dict[str, tuple[int, str]] = {}
    columns = np.array([places.setdefault(folded(name), (len(places), name))[0] for name in map(text_of, items.cells)])
    names = [name for _, name in places.values()]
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
