"""Reads the top of a grid: where its data starts, its header, and what the notes above them declare."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.readers.options import TableOptions
from covregret.readers.sheets.cells import as_number, is_blank, text_of
from covregret.readers.sheets.dates import is_date
from covregret.readers.sheets.layout.header import header_above, is_spoilt_data, looks_like_names
from covregret.readers.sheets.layout.row_kinds import Row, extent, filled_cells, is_data, texts_of

#: The table must start within this many rows.
HEAD_ROWS = 120
#: The header is judged against this many rows, enough to show the table's width and its kind of numbers.
SAMPLE_ROWS = 20
#: Details above a table are few and short. Anything larger is a table itself.
MOST_DETAIL_ROWS = 10
MOST_DETAIL_CELLS = 4
_SAYS_MISSING = re.compile(r"missing|not available|no data|fehlend", re.IGNORECASE)
#: A code such as -99.99 or 9999.
_CODE = re.compile(r"(?<![\w.])(?:-\d+|9{3,})(?:\.\d+)?")


@dataclass(frozen=True)
class Layout:
    headers: list[list[str]]
    #: The row where the data starts, from 0.
    start: int
    header_row: int | None
    missing_codes: list[float]
    notices: list[Notice]


def declared_missing(rows: Sequence[Row]) -> list[float]:
    lines = (" ".join(map(text_of, row)) for row in rows)
    return [float(code) for line in lines if _SAYS_MISSING.search(line) for code in _CODE.findall(line)]


def _is_detail(row: Row) -> bool:
    """Whether the row could be a line such as "Version, 2" above a table."""
    first, *others = filled = filled_cells(row)
    return not others or (len(filled) <= MOST_DETAIL_CELLS and not as_number(first) and not is_date(first))


def _is_preamble(rows: Sequence[Row], run: list[int], next_start: int) -> bool:
    """Whether a run of rows with numbers only gives details of the table that starts at `next_start`."""
    if len(run) > MOST_DETAIL_ROWS or not all(_is_detail(rows[number]) for number in run):
        return False
    width = max(extent(rows[number]) for number in run)
    if width < extent(rows[next_start]):
        return True
    has_own_header = run[0] > 0 and extent(rows[run[0] - 1]) >= max(width, 2)
    has_text_below = any(map(extent, rows[run[-1] + 1 : next_start]))
    return has_text_below and not has_own_header


def _first_data_row(rows: Sequence[Row], field: str) -> int:
    groups = groupby(range(len(rows)), lambda number: is_data(rows[number]))
    runs = [list(numbers) for holds_data, numbers in groups if holds_data]
    if not runs:
        raise InvalidInputError(
            f"{field} has no rows of numbers near its top; check that it is the table you meant.", field
        )
    for run, following in pairwise(runs):
        if not _is_preamble(rows, run, following[0]):
            return run[0]
    return runs[-1][0]


def _is_row_of_dashes(rows: Sequence[Row], number: int) -> bool:
    """Whether the row has only dashes, and stands where units would: between a header and the data."""
    only_dashes = {text_of(cell) for cell in rows[number]} <= {"", "-"}
    return only_dashes and 0 < number < len(rows) - 1 and is_data(rows[number + 1])


def _worded_header(rows: Sequence[Row], start: int, sample: list[Row]) -> tuple[list[int], int]:
    """The header rows above `start`, and where the data then starts."""
    margin = min(next(at for at, cell in enumerate(row) if not is_blank(cell)) for row in sample)
    header_rows = header_above(rows, start, max(map(extent, sample)), margin)
    if header_rows:
        *upper, lowest = header_rows
        if lowest > 0 and extent(rows[lowest - 1]) and is_spoilt_data(rows[lowest], sample[0]):
            return upper or [lowest - 1], lowest
    return header_rows, start


def find_layout(rows: Sequence[Row], field: str, options: TableOptions) -> Layout:
    rows = rows[:HEAD_ROWS]
    notices = []
    start = _first_data_row(rows, field)
    if _is_row_of_dashes(rows, start):
        rows = [*rows[:start], [], *rows[start + 1 :]]
        start += 1
        message = f"Line {start} of {field} has only dashes, and was left out."
        notices.append(Notice(code="rows_ignored", message=message))

    sample = [row for row in rows[start : start + SAMPLE_ROWS] if is_data(row)]
    header_rows: list[int] = []
    if options.header is not False:
        header_rows, start = _worded_header(rows, start, sample)
    assumed = options.header is None and looks_like_names(sample[0], sample[1:], has_header=bool(header_rows))
    if assumed or (options.header and not header_rows):
        header_rows.append(start)
        start += 1
    if assumed:
        message = (
            f"Line {start} of {field} holds numbers, but was read as its header; if it is data, set read.header "
            "to false."
        )
        notices.append(Notice(code="header_assumed", message=message))
    return Layout(
        headers=[texts_of(rows[number]) for number in header_rows],
        start=start,
        header_row=header_rows[0] + 1 if header_rows else None,
        missing_codes=declared_missing(rows[:start]),
        notices=notices,
    )
