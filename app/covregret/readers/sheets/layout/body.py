"""Gathers the rows under a header into a sheet, up to any footer or second table."""

from collections.abc import Sequence
from typing import Any

from covregret.errors import ShapeMismatchError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.readers.options import TableOptions
from covregret.readers.sheets.cells import as_number, text_of
from covregret.readers.sheets.grid import Column, Sheet
from covregret.readers.sheets.layout.row_kinds import Row, extent, filled_cells, is_data, texts_of
from covregret.readers.sheets.layout.top import Layout, declared_missing, find_layout
from covregret.text import quoted

#: A note on missing values is looked for in this many last rows, and not all through a second table.
FOOTER_ROWS = 10


def _left_out(row: Row, number: int, field: str, *, data_follows: bool) -> Notice:
    what = "holds another table from" if data_follows else "ends in a note at"
    text = quoted(text_of(filled_cells(row)[0]))
    message = (
        f"{field} {what} line {number + 1} ({text}), which was left out; "
        "send a table that you need in a file of its own."
    )
    return Notice(code="rows_ignored", message=message)


def _body(rows: Sequence[Row], layout: Layout, field: str, notices: list[Notice]) -> tuple[list[int], int]:
    """The numbers of the table's rows, and of the first row after the table."""
    filled = [number for number in range(layout.start, len(rows)) if extent(rows[number])]
    holds_data = [is_data(rows[number]) for number in filled]
    last_data = max((at for at, found in enumerate(holds_data) if found), default=-1)
    kept: list[int] = []
    for at, number in enumerate(filled):
        if holds_data[at]:
            kept.append(number)
            continue
        row = rows[number]
        after_gap = at > 0 and filled[at - 1] < number - 1
        one_cell = len(filled_cells(row)) == 1
        words_follow = at + 1 < len(filled) and not holds_data[at + 1]
        opens_table = after_gap and (not one_cell or words_follow)
        opens_footer = at > last_data and (after_gap or one_cell)
        if opens_table or opens_footer:
            notices.append(_left_out(row, number, field, data_follows=at < last_data))
            return kept, number
        # A repeated header is skipped. Other words stay, so that they are reported as faults.
        if texts_of(row) not in layout.headers:
            kept.append(number)
    return kept, len(rows)


def _count_blank_rows(rows: Sequence[Row], kept: list[int], width: int) -> int:
    """An empty line in a wide table is only spacing, but a line of separators is how pandas writes a row of NaN."""
    inside = rows[kept[0] : kept[-1]] if kept else []
    return sum(not extent(row) and (width == 1 or len(row) > 1) for row in inside)


def _starts_with_row_names(body: list[Row]) -> bool:
    firsts = [text_of(row[0]) for row in body]
    return firsts == [str(count + 1) for count in range(len(body))] or not any(map(as_number, firsts))


def _headers_for_wider_rows(rows: Sequence[Row], kept: list[int], layout: Layout, field: str) -> list[list[str]]:
    """The headers of a table that has more cells in some row than it has names."""
    body = [rows[number] for number in kept]
    extents = list(map(extent, body))
    width, named = max(extents), max(map(len, layout.headers))
    header_cells = len(rows[layout.start - 1])
    one_name_short = min(extents) == width == named + 1 and header_cells == named
    if one_name_short and _starts_with_row_names(body):
        # R leaves the row names' column out of the header.
        return [["", *row] for row in layout.headers]
    if header_cells < width:
        line = kept[extents.index(width)] + 1
        raise ShapeMismatchError(
            f"Line {line} of {field} has {width} cells under a header of {named}; "
            "put quotes round a cell that holds the separator, as 1,234.5 does.",
            field,
        )
    return layout.headers


def named_columns(headers: list[list[str]], cells: list[Any]) -> list[Column]:
    return [
        Column(at, [row[at] if at < len(row) else "" for row in headers], column) for at, column in enumerate(cells)
    ]


def grid_sheet(rows: Sequence[Row], field: str, options: TableOptions, read_as: dict[str, Any]) -> Sheet:
    layout = find_layout(rows, field, options)
    notices, headers = list(layout.notices), layout.headers
    kept, end = _body(rows, layout, field, notices)
    width = max((extent(rows[number]) for number in kept), default=0)
    named = max(map(len, headers), default=0)
    current_job().limits.require_shape(len(kept), max(width, named), field, field)
    if headers and width > named:
        headers = _headers_for_wider_rows(rows, kept, layout, field)
    cells = [[rows[number][at] if at < len(rows[number]) else "" for number in kept] for at in range(width)]
    cells += [[""] * len(kept)] * (named - width)
    footer = [row for row in rows[max(end, len(rows) - FOOTER_ROWS) :] if not is_data(row)]
    return Sheet(
        named_columns(headers, cells),
        read_as | {"header_row": layout.header_row},
        blank_rows=_count_blank_rows(rows, kept, width),
        missing_codes=layout.missing_codes + declared_missing(footer),
        notices=notices,
    )
