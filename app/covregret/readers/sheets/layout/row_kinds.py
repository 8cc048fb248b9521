"""Tells a row of data from a row of words."""

from collections.abc import Sequence
from typing import Any

from covregret.readers.sheets.cells import LETTER_PAIRS, as_number, as_truth, is_blank, is_missing, text_of
from covregret.readers.sheets.dates import is_date
from covregret.readers.sheets.headings import heading

Row = Sequence[Any]


def extent(row: Row) -> int:
    """The number of cells up to the last that is not blank."""
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if not is_blank(cell)), 0)


def filled_cells(row: Row) -> list[Any]:
    return [cell for cell in row if not is_blank(cell)]


def texts_of(row: Row) -> list[str]:
    return [text_of(cell) for cell in row[: extent(row)]]


def _holds_truths(filled: list[Any]) -> bool:
    """Whether the cells are yes-or-no values, and not names that look like them."""
    truths = [text_of(cell).lower() for cell in filled if as_truth(cell) is not None]
    if truths and is_date(filled[0]):
        return True
    if 2 * len(truths) < len(filled) or heading(text_of(filled[0])) == "date":
        return False
    if all(len(truth) == 1 for truth in truths):
        # One "y" or "t" may name a variable, so it takes several letters of one pair.
        return len(truths) > 1 and any(set(truths) <= pair for pair in LETTER_PAIRS)
    if truths != ["no"]:
        return True
    # One "No" may be short for "number", or be Norway's code. It is a value only alone or beside a row label.
    return len(filled) == 1 or (len(filled) == 2 and not heading(text_of(filled[0])))


def is_data(row: Row) -> bool:
    """Whether the row holds a number or yes-or-no values, or is a row whose values are all missing."""
    if any(map(as_number, row)):
        return True
    filled = filled_cells(row)
    if not filled:
        return False
    if _holds_truths(filled):
        return True
    first, *others = filled
    if others:
        return all(map(is_missing, others))
    return is_missing(first) or (len(row) > 1 and is_date(first))
