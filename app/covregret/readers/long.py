"""Long tables, with a row for each period and item, turned wide."""

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.job import current_job
from covregret.readers.cells import text_of
from covregret.readers.sheet import Column
from covregret.readers.table import Labels, row_name
from covregret.text import folded, quoted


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
            "keep one line for each period and item.",
            field,
        )
    wide = np.full((values.shape[1], len(firsts), len(names)), np.nan)
    wide[:, rows, columns] = values.T
    return periods[np.sort(firsts)], names, list(wide)
