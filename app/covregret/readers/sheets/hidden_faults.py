"""Cells that would pass for no purchase, no offer or a real purchase, and so change a total unseen."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.readers.sheets.cells import as_truth, is_failure, is_missing, is_unknown, text_of
from covregret.readers.sheets.column_roles import ColumnRoles
from covregret.readers.sheets.grid import Column
from covregret.readers.table import Labels, row_name
from covregret.text import counted, folded, quoted

_CALLED_OFF = re.compile(
    r"(?<![^\W_])(cancell?ed|void|voided|rejected|declined|deleted|storno|storniert|annul[ée]e?|cancelad[oa])(?![^\W_])"
)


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


def _says_yes(cell: Any) -> bool:
    return not is_missing(cell) and as_truth(cell) != 0 and text_of(cell) not in ("0", "NaT")


def _called_off(column: Column) -> list[int]:
    """The rows whose cell says so, or holds a yes or a date under such a heading."""
    if any(_CALLED_OFF.search(folded(name)) for name in column.names):
        return [row for row, cell in enumerate(column.cells) if _says_yes(cell)]
    if isinstance(column.cells, np.ndarray):
        return []
    texts = list(map(text_of, column.cells))
    marks = {text for text in set(texts) if _CALLED_OFF.search(folded(text))}
    return [row for row, text in enumerate(texts) if text in marks]


def cancelled_notices(labels: Labels | None, quantities: Floats, others: Sequence[Column]) -> list[Notice]:
    """`quantities` has a row for each line, and `others` are the columns that hold none."""
    has_quantity = np.asarray(np.nan_to_num(quantities).any(axis=1))
    for column in others:
        if rows := [row for row in _called_off(column) if has_quantity[row]]:
            message = (
                f"taken has {counted(len(rows), 'line')} that may have been cancelled, such as "
                f"{row_name(labels, rows[0])} with {quoted(text_of(column.cells[rows[0]]))} in column {column.title}, "
                "and every line was counted; remove those that did not go ahead."
            )
            return [Notice(code="cancelled_lines", message=message)]
    return []
