"""Finds the first table in a grid of cells: past any title, under its header rows, and up to any footer."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, zip_longest
from typing import Any

from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.readers.options import TableOptions
from covregret.readers.sheets.cells import LETTER_PAIRS, as_number, as_truth, is_blank, is_missing, text_of
from covregret.readers.sheets.dates import is_date
from covregret.readers.sheets.grid import Column, Sheet
from covregret.readers.sheets.headings import heading
from covregret.text import quoted

Row = Sequence[Any]

#: The table must start within this many rows.
HEAD_ROWS = 120
_SAYS_MISSING = re.compile(r"missing|not available|no data|fehlend", re.IGNORECASE)
_UNIT = re.compile(r"[(\[].*|.*[$€£%/].*|[A-Z]{3}")
_CODE = re.compile(r"(?<![\w.])(?:-\d+|9{3,})(?:\.\d+)?")


def extent(row: Row) -> int:
    return next((len(row) - back for back, cell in enumerate(reversed(row)) if not is_blank(cell)), 0)


def _filled(row: Row) -> list[Any]:
    return [cell for cell in row if not is_blank(cell)]


def _holds_truths(filled: list[Any]) -> bool:
    """No is also a header's first name and Norway's code, and y a variable's name."""
    truths = [text_of(cell).lower() for cell in filled if as_truth(cell) is not None]
    if truths and is_date(filled[0]):
        return True
    if 2 * len(truths) < len(filled):
        return False
    if all(len(truth) == 1 for truth in truths):
        return len(truths) > 1 and any(set(truths) <= pair for pair in LETTER_PAIRS)
    return truths != ["no"] or len(filled) == 1 or (len(filled) == 2 and not heading(text_of(filled[0])))


def is_data(row: Row) -> bool:
    """It holds a number, or is a dated or labelled row whose values are all missing."""
    if any(map(as_number, row)) or _holds_truths(filled := _filled(row)):
        return True
    if not filled or not all(map(is_missing, filled[1:])):
        return False
    return len(filled) > 1 or is_missing(filled[0]) or (len(row) > 1 and is_date(filled[0]))


def _is_details(run: Sequence[Row]) -> bool:
    """A few lines such as "Version, 2", which stand above a table."""

    def is_detail(filled: list[Any]) -> bool:
        return len(filled) == 1 or (len(filled) <= 4 and not as_number(filled[0]) and not is_date(filled[0]))

    return len(run) <= 10 and all(is_detail(_filled(row)) for row in run)


def _first_data_row(rows: Sequence[Row]) -> int | None:
    runs = [list(numbers) for data, numbers in groupby(range(len(rows)), lambda number: is_data(rows[number])) if data]
    for run, following in zip_longest(runs, runs[1:]):
        if following is None or not _is_details([rows[number] for number in run]):
            return run[0]
        # A run that has a header of its own, or that only blank rows part from the next, is the table.
        width = max(extent(rows[number]) for number in run)
        has_header = run[0] > 0 and extent(rows[run[0] - 1]) >= max(width, 2)
        same_table = not any(map(extent, rows[run[-1] + 1 : following[0]])) and width >= extent(rows[following[0]])
        if same_table or (has_header and width >= extent(rows[following[0]])):
            return run[0]
    return None


def _header_above(rows: Sequence[Row], start: int, width: int, margin: int) -> list[int]:
    found: list[int] = []
    for number in reversed(range(start)):
        size = extent(rows[number])
        if not size and not found and number >= start - 2:
            continue
        # pandas puts the index's name on a line of its own, under the columns' names.
        index_name = (
            not found
            and size
            and number >= 2
            and extent(rows[number - 1]) >= width
            and extent(rows[number - 2]) >= min(width, margin + 2)
        )
        # Over one column a title is like a header, so only a row of units lets the search go on.
        title = bool(found) and width == margin + 1 and not _UNIT.fullmatch(text_of(rows[found[0]][margin]))
        if not index_name and (size < min(width, margin + 2) or is_data(rows[number]) or title):
            break
        found.insert(0, number)
    return found


def _looks_like_names(first: Row, below: Sequence[Row], *, has_header: bool) -> bool:
    """Whether a row with numbers in it is a header, as with hours, years or pandas' 0, 1, 2."""
    if not below or not first:
        return False
    texts = [text_of(cell) for cell in first[: extent(first)]]
    leads = [text_of(row[0]) if row else "" for row in below]
    numbers = [text for text in texts if as_number(text)]
    counting = all(text.isdigit() and len(text) < 9 and text.isascii() for text in numbers) and [
        int(text) for text in numbers
    ] == [int(numbers[0]) + step for step in range(len(numbers))]
    if not as_number(texts[0]) and not is_date(texts[0]) and all(map(is_date, leads)) and (counting or not has_header):
        return bool(numbers)
    if has_header or not numbers:
        return False
    if not texts[0] and all(leads):
        return counting and (len(numbers) > 1 or numbers == ["0"])
    if heading(texts[0]) and all(text.isdigit() for text in numbers) and len(set(numbers)) == len(numbers):
        return not any(map(heading, leads))
    under = [row for row in below if len(row) >= len(texts)]
    named = [
        not as_number(text) and not is_missing(text) and all(as_number(row[at]) for row in under)
        for at, text in enumerate(texts)
    ]
    if any(named) and as_truth(texts[named.index(True)]) is None:
        return all(text.isdigit() for text in numbers) and (
            sum(named) > len(numbers) or (counting and len(numbers) > 1)
        )
    fractions = any(as_number(cell) and not text_of(cell).lstrip("-").isdigit() for row in below for cell in row)
    fewest = (1 if fractions else 3) if numbers[0] == "0" else (3 if fractions else 5)
    return counting and len(numbers) >= fewest


def _is_spoilt_data(row: Row, following: Row) -> bool:
    """A spoilt first value must be named as a fault, not taken for a header."""
    if len(following) == 1:
        return bool(re.search(r"\d[.,]\d", text_of(row[0])))
    return is_date(row[0]) and is_date(following[0]) and not any(map(is_date, row[1:]))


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


def find_layout(rows: Sequence[Row], field: str, options: TableOptions) -> Layout:
    rows, notices = rows[:HEAD_ROWS], []
    if (start := _first_data_row(rows)) is None:
        raise InvalidInputError(
            f"{field} has no rows of numbers near its top; check the file, or pick a sheet with read.sheet.", field
        )
    if (
        start
        and {text_of(cell) for cell in rows[start]} <= {"", "-"}
        and any(map(is_data, rows[start + 1 : start + 2]))
    ):
        # A row of units, none of which is known.
        rows, start = [*rows[:start], [], *rows[start + 1 :]], start + 1
        notices.append(
            Notice(code="rows_ignored", message=f"Line {start} of {field} has only dashes, and was left out.")
        )
    body = [row for row in rows[start : start + 20] if is_data(row)]
    margin = min(next(at for at, cell in enumerate(row) if not is_blank(cell)) for row in body)
    above = _header_above(rows, start, max(map(extent, body)), margin) if options.header is not False else []
    if above and above[-1] > 0 and extent(rows[above[-1] - 1]) and _is_spoilt_data(rows[above[-1]], body[0]):
        above, start = above[:-1] or [above[0] - 1], above[-1]
    if options.header and not above:
        above, start = [start], start + 1
    elif options.header is None and _looks_like_names(body[0], body[1:], has_header=bool(above)):
        above, start = [*above, start], start + 1
        message = (
            f"Line {start} of {field} holds numbers, but was read as its header; if it is data, set read.header "
            "to false."
        )
        notices.append(Notice(code="header_assumed", message=message))
    headers = [[text_of(cell) for cell in rows[number][: extent(rows[number])]] for number in above]
    return Layout(headers, start, above[0] + 1 if above else None, declared_missing(rows[:start]), notices)


def _body(rows: Sequence[Row], layout: Layout, field: str, notices: list[Notice]) -> tuple[list[int], int]:
    """The table's rows, and where what follows it begins."""
    filled = [number for number in range(layout.start, len(rows)) if extent(rows[number])]
    data = [is_data(rows[number]) for number in filled]
    last_data = max((at for at, found in enumerate(data) if found), default=-1)
    kept: list[int] = []
    for at, number in enumerate(filled):
        if not data[at]:
            after_gap = at > 0 and filled[at - 1] < number - 1
            opens_table = after_gap and (len(_filled(rows[number])) > 1 or not all(data[at + 1 : at + 2]))
            if opens_table or (at > last_data and (after_gap or len(_filled(rows[number])) == 1)):
                more = (
                    f"holds another table from line {number + 1}"
                    if at < last_data
                    else f"ends in a note at line {number + 1}"
                )
                text = quoted(text_of(_filled(rows[number])[0]))
                message = (
                    f"{field} {more} ({text}), which was left out; send a table that you need in a file of its own."
                )
                notices.append(Notice(code="rows_ignored", message=message))
                return kept, number
            if [text_of(cell) for cell in rows[number][: extent(rows[number])]] in layout.headers:
                continue
        kept.append(number)
    return kept, len(rows)


def named_columns(headers: list[list[str]], cells: list[Any]) -> list[Column]:
    return [
        Column(at, [row[at] if at < len(row) else "" for row in headers], column) for at, column in enumerate(cells)
    ]


def grid_sheet(rows: Sequence[Row], field: str, options: TableOptions, read_as: dict[str, Any]) -> Sheet:
    layout = find_layout(rows, field, options)
    notices, headers = list(layout.notices), layout.headers
    kept, end = _body(rows, layout, field, notices)
    extents = [extent(rows[number]) for number in kept]
    width, named = max(extents, default=0), max(map(len, headers), default=0)
    current_job().limits.require_shape(len(kept), max(width, named), field, field)
    # An empty line in a wide table is only spacing; a line of separators is how pandas writes a row of NaN.
    inside = rows[kept[0] : kept[-1]] if kept else []
    blank = sum(not extent(row) and (width == 1 or len(row) > 1) for row in inside)
    if headers and width > named:
        leads = [text_of(rows[number][0]) for number in kept]
        has_row_names = leads == [str(count + 1) for count in range(len(kept))] or not any(map(as_number, leads))
        if min(extents) == width == named + 1 and has_row_names and len(rows[layout.start - 1]) == named:
            # R leaves the row names' column out of the header.
            headers = [["", *row] for row in headers]
        elif len(rows[layout.start - 1]) < width:
            line = kept[extents.index(width)] + 1
            raise ShapeMismatchError(
                f"Line {line} of {field} has {width} cells under a header of {named}; "
                "put quotes round a cell that holds the separator, as 1,234.5 does.",
                field,
            )
    cells = [[rows[number][at] if at < len(rows[number]) else "" for number in kept] for at in range(width)]
    codes = layout.missing_codes + declared_missing(
        [row for row in rows[max(end, len(rows) - 10) :] if not is_data(row)]
    )
    cells += [[""] * len(kept)] * (named - width)
    read_as = read_as | {"header_row": layout.header_row}
    return Sheet(named_columns(headers, cells), read_as, blank_rows=blank, missing_codes=codes, notices=notices)
