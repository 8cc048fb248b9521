"""Lines and columns of a buyer's sheets that are read as they stand, but may not be meant to count."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from covregret.core.arrays import Floats
from covregret.notices import Notice
from covregret.readers.sheets.cells import as_truth, is_missing, text_of
from covregret.readers.sheets.grid import Column, sample_of
from covregret.readers.sheets.headings import names_a_reference, names_money, names_quantities
from covregret.readers.table import Labels, are_distinct, row_name
from covregret.text import counted, folded, quoted

_CANCELLED = "cancell?ed|canx|void|voided|deleted|storno|storniert|annul[ée]e?|cancelad[oa]"
#: By table. A quote that was turned down was on offer all the same.
_CALLED_OFF = {
    field: re.compile(rf"(?<![^\W_])(?<!not )({_CANCELLED}|{words})(?![^\W_])")
    for field, words in {"costs": "expired|withdrawn", "taken": "rejected|declined|draft|no.?show|credit note"}.items()
}
#: Fewer distinct lines may all come twice by chance.
FEWEST_DOUBLED_LINES = 6


def _says_yes(cell: Any) -> bool:
    return not is_missing(cell) and as_truth(cell) != 0 and text_of(cell) not in ("0", "NaT")


def _called_off(column: Column, marks: re.Pattern[str]) -> list[int]:
    """The rows whose cell says so, or holds a yes or a date under such a heading."""
    if any(marks.search(folded(name)) for name in column.names):
        return [row for row, cell in enumerate(column.cells) if _says_yes(cell)]
    if isinstance(column.cells, np.ndarray):
        return []
    texts = list(map(text_of, column.cells))
    marked = {text for text in set(texts) if marks.search(folded(text))}
    return [row for row, text in enumerate(texts) if text in marked]


def cancelled_notices(field: str, labels: Labels | None, values: Floats, others: Sequence[Column]) -> list[Notice]:
    """`values` has a row for each line, and `others` are the columns that hold none."""
    for column in others:
        if rows := [row for row in _called_off(column, _CALLED_OFF[field]) if np.nan_to_num(values[row]).any()]:
            message = (
                f"{field} has {counted(len(rows), 'line')} that may have been called off, such as "
                f"{row_name(labels, rows[0])} with {quoted(text_of(column.cells[rows[0]]))} in column {column.title}, "
                "and every line was counted; remove those that should not count."
            )
            return [Notice(code="cancelled_lines", message=message)]
    return []


def repeat_notices(labels: Labels, columns: Sequence[Column], others: Sequence[Column]) -> list[Notice]:
    """Two bookings may well be alike, but not in their reference too, and not all of them."""
    if are_distinct(labels):
        return []
    lines = list(zip(*(map(text_of, column.cells) for column in columns), strict=True))
    counts = Counter(lines)
    references = [column for column in others if any(map(names_a_reference, column.names))]
    all_doubled = len(counts) >= FEWEST_DOUBLED_LINES and not any(count % 2 for count in counts.values())
    rows = [
        row
        for row, line in enumerate(lines)
        if counts[line] > 1 and (all_doubled or any(not is_missing(each.cells[row]) for each in references))
    ]
    if not rows:
        return []
    message = (
        f"taken has {len(rows):,} lines that are the same as another in every column, such as one for "
        f"{row_name(labels, rows[0])}, and they were added up; remove any that is there twice by mistake."
    )
    return [Notice(code="lines_repeat", message=message)]


def _with_numbers_as_text(columns: Sequence[Column], is_named: Callable[[str], bool]) -> Column | None:
    """Such as "3 loads", or "1891 EUR/load"."""
    for column in columns:
        texts = [text_of(cell) for cell in sample_of(column.cells) if isinstance(cell, str)]
        if any(map(is_named, column.names)) and texts and all(re.match(r"\W*\d", text) for text in texts):
            return column
    return None


def value_column_notices(field: str, value: Column, others: Sequence[Column]) -> list[Notice]:
    """A long table's one column of numbers is read as its values, whatever its heading says."""
    noun, is_named = ("costs", names_money) if field == "costs" else ("quantities", names_quantities)
    if field == "taken" and any(names_money(name) or names_a_reference(name) for name in value.names):
        remedy = "if they are amounts paid or references, send the quantities"
    elif not any(map(is_named, value.names)) and (meant := _with_numbers_as_text(others, is_named)):
        remedy = f"if those are in column {meant.title}, write them there as plain numbers"
    else:
        return []
    message = f"The numbers in column {value.title} of {field} were read as the {noun}; {remedy}."
    return [Notice(code="columns_doubtful", message=message)]
