"""Cells that would pass for no purchase or no offer, and so change a total unseen."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.readers.sheets.cells import is_failure, is_unknown, text_of
from covregret.readers.sheets.column_roles import ColumnRoles
from covregret.readers.table import row_name
from covregret.text import quoted


def _first_gap(roles: ColumnRoles, values: Floats, at: int, is_wanted: Callable[[Any], bool]) -> str | None:
    """What the first such cell of a value column holds, and where it is."""
    column = roles.values[at].column
    if isinstance(column.cells, np.ndarray):
        return None
    for row in np.flatnonzero(np.isnan(values[:, at])).tolist():
        if is_wanted(cell := column.cells[row]):
            item = " / ".join(text_of(each.cells[row]) for each in roles.items)
            place = f"{row_name(roles.labels, row)}, column {column.title}"
            return f"{quoted(cell)} at {place}" + (f", for {quoted(item)}" if item else "")
    return None


def require_stated_quantities(roles: ColumnRoles, values: Floats, at: int) -> None:
    if found := _first_gap(roles, values, at, is_unknown):
        raise InvalidInputError(
            f"taken has {found}; write the number, or leave the cell empty if it is none. "
            "If all such cells mean none, set read.missing to zero.",
            "taken",
        )


def failure_notices(roles: ColumnRoles, values: Floats, columns: Sequence[int]) -> list[Notice]:
    found = next(filter(None, (_first_gap(roles, values, at, is_failure) for at in columns)), None)
    message = f"costs has {found}. A formula that failed counts as no price at all; mend it if there was one."
    return [Notice(code="missing_code", message=message)] if found else []
