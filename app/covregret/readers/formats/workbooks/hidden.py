"""What calamine does not show of a sheet."""

from typing import NamedTuple

from covregret.readers.sheets.cells import is_missing

#: A row and a column, from 0.
Place = tuple[int, int]


class Hidden(NamedTuple):
    #: Errors, and formulas that were never calculated. calamine gives them as blank or as 0.
    cells: dict[Place, str]
    #: Whether any cell is formatted as a percentage.
    shows_percent: bool


def error_cell(shown: str) -> str:
    """An error that we do not know by name, such as one in another language, counts as a formula that failed."""
    return shown if shown.startswith("#") and is_missing(shown) else "#VALUE!"
