"""CSV and its relatives. The dialect is decided from the first lines; pyarrow or the csv module then parses."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from covregret.errors import MalformedError
from covregret.job import current_job
from covregret.readers.options import TableOptions
from covregret.readers.sheets.cells import MISSING_CODES, Mark, as_number, is_missing
from covregret.readers.sheets.dates import is_date
from covregret.readers.sheets.grid import Sheet
from covregret.readers.sheets.layout.body import grid_sheet, named_columns
from covregret.readers.sheets.layout.row_kinds import extent, is_data
from covregret.readers.sheets.layout.top import HEAD_ROWS, Layout, find_layout
from covregret.text import quoted

#: In order of preference. NUL stands for none: a file of one column.
NONE, SPACE = "\0", " "
SEPARATORS = ("\t", ";", "|", ",", SPACE, NONE)
#: A smaller file is read before pyarrow could be imported.
QUICK_BYTES = 2**16
#: The dialect is judged from this many cells of a row, in the last few rows of data near the top.
SAMPLE_WIDTH, SAMPLE_ROWS = 50, 12
#: Very long lines end the sample early, once it has enough of them.
SAMPLE_BYTES, FEWEST_SAMPLE_LINES = 2**17, 8
#: A missing cell speaks for a separator a little less than a number does.
MISSING_CELL_WEIGHT = 0.9
#: Just under that weight, so that 1,3 is two cells however many others are missing.
ONE_COLUMN_WEIGHT = 0.89
#: Lower still: one name over rows that split suggests one column with decimal commas or grouped digits.
ONE_NAME_WEIGHT = 0.8
#: A file this large may have very long lines, so half as many are read to find its layout.
LARGE_BYTES = 2**22
#: A file with no line feed in this many bytes ends its lines with carriage returns.
LONGEST_LINE_BYTES = 2**24
_HINT = re.compile(rb'\A"?sep=([\t;|, ])"?[\t;|,]*(?=[\r\n])', re.IGNORECASE)


#: NumPy's savetxt writes its header as a comment.
_COMMENTED_HEADER = re.compile(rb"\A# (?!of )(?=[^\r\n]*\r?\n[-\d])")
#: The line under the header, in Markdown and in psql's output.
_RULE = re.compile(rb"\A([^\n]*\n)(?=[^\n]*[+|])[-+|: ]*---[-+|: ]*(?=\r?\n)")


def _rows(content: bytes, separator: str) -> Iterator[list[str]]:
    lines: Iterator[str] = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="")
    lines = (line.strip(" \r\n") for line in lines) if separator == SPACE else lines
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _require_no_swallowed_lines(rows: list[list[str]], separator: str, field: str) -> None:
    """A stray quote, such as a ditto mark, makes one cell of all the lines up to the next."""
    for number, row in enumerate(rows):
        for cell in (cell for cell in row if "\n" in cell or "\r" in cell):
            inside = (line.split(separator) for line in cell.splitlines()[1:])
            if any(len(cells) >= len(row) and is_data(cells[:SAMPLE_WIDTH]) for cells in inside):
                raise MalformedError(
                    f"Row {number + 1:,} of {field} opens a quote that runs on over other rows "
                    f"({quoted(cell)}); remove that quote, or close it.",
                    field,
                )


def _cell_weight(cell: str) -> float:
    return 1 if as_number(cell) or is_date(cell) else MISSING_CELL_WEIGHT * is_missing(cell)


def _fit(rows: list[list[str]]) -> float:
    """How well a separator splits the first lines: the share of their cells that then mean something."""
    data = [number for number, row in enumerate(rows) if is_data(row[:SAMPLE_WIDTH])]
    if not data:
        return 0
    sample = [rows[number] for number in data[-SAMPLE_ROWS:]]
    cells = [cell for row in sample for cell in row[:SAMPLE_WIDTH]]
    share = sum(map(_cell_weight, cells)) / len(cells)
    splits = max(map(len, sample)) > 1
    start = data[-1]
    while start - 1 in data:
        start -= 1
    header = rows[start - 1] if start else []
    if splits and len(header) == 1 and extent(header):
        share *= ONE_NAME_WEIGHT
    fit = share * len(data) / sum(extent(row) > 0 for row in rows)
    return fit if splits else fit * ONE_COLUMN_WEIGHT


def _separator(content: bytes, options: TableOptions) -> str:
    end = 0
    for line in islice(re.finditer(rb"\r\n?|\n|\Z", content), HEAD_ROWS):
        end = line.end()
        if end > SAMPLE_BYTES and content.count(b"\n", 0, end) > FEWEST_SAMPLE_LINES:
            break
    head = content[:end]
    fits = {}
    for separator in SEPARATORS:
        if separator == NONE or (separator.encode() in head and separator != options.decimal):
            try:
                fits[separator] = _fit(list(_rows(head, separator)))
            except csv.Error:
                continue
    return max(fits, key=fits.__getitem__, default=",")


def _head_mark(rows: list[list[str]], usual: Mark | None) -> Mark | None:
    """The decimal mark, if the first rows leave no doubt of it."""
    numbers = [number for row in rows for cell in row[:SAMPLE_WIDTH] if (number := as_number(cell))]
    marks: list[Mark] = [mark for mark in (".", ",") if all(number.under(mark) is not None for number in numbers)]
    if len(marks) == 1:
        return marks[0]
    return usual if usual in marks else None


def _read_with_arrow(
    content: bytes, separator: str, head: list[list[str]], layout: Layout, mark: Mark
) -> list[Any] | None:
    """The columns of a clean file, or None where any line is not like the first ones."""
    import pyarrow as pa
    from pyarrow import compute
    from pyarrow import csv as arrow_csv

    from covregret.readers.formats.arrow import cells_of

    body = [row for row in head[layout.start :] if row]
    if not body or (layout.headers and len(body[0]) > len(head[layout.start - 1])):
        return None
    names = [str(at) for at in range(len(body[0]))]
    numeric = [any(as_number(row[at]) for row in body if at < len(row)) for at in range(len(names))]
    types = {name: pa.float64() if number else pa.string() for name, number in zip(names, numeric, strict=True)}
    codes = [spelling for code in MISSING_CODES for spelling in {code, code.upper(), code.title()}]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(content if len(names) > 1 else content.rstrip()),
            arrow_csv.ReadOptions(skip_rows=layout.start, column_names=names, block_size=max(2**20, 1024 * len(names))),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=len(names) > 1),
            arrow_csv.ConvertOptions(column_types=types, null_values=codes, decimal_point=mark, check_utf8=False),
        )
    except pa.ArrowException:
        return None
    # A row with no number is blank, a note or missing, which the careful reader tells apart.
    if all(table[name].null_count for name, number in zip(names, numeric, strict=True) if number):
        return None
    # A cell of several lines may come from a stray quote.
    texts = [table[name] for name, number in zip(names, numeric, strict=True) if not number]
    if b'"' in content and any(compute.any(compute.match_substring(each, "\n")).as_py() for each in texts):
        return None
    return [cells_of(column) for column in table.columns]


def read_delimited(content: bytes, field: str, options: TableOptions, encoding: str) -> Sheet:
    if b"\0" in content[:QUICK_BYTES]:
        raise MalformedError(
            f"{field} is in no format that is read; send CSV, a workbook, Parquet, Arrow, NPY or JSON.", field
        )
    if hint := _HINT.match(content):
        content = content[hint.end() :]
    if rule := _RULE.match(content):
        content = rule[1] + content[rule.end() :]
    content = content[2:] if _COMMENTED_HEADER.match(content) else content
    separator = hint[1].decode() if hint else _separator(content, options)
    read_as = {"format": "csv", "encoding": encoding, "separator": None if separator == NONE else separator}
    usual: Mark | None = "." if separator in (",", SPACE, NONE) else None
    try:
        head = list(islice(_rows(content, separator), HEAD_ROWS if len(content) < LARGE_BYTES else HEAD_ROWS // 2))
        lines = max(content.count(b"\n"), 1) if b"\n" in content[:LONGEST_LINE_BYTES] else content.count(b"\r")
        current_job().limits.require_shape(lines, max(map(len, head), default=0), field, field)
        if len(content) > QUICK_BYTES and separator != SPACE:
            layout = find_layout(head, field, options)
            mark = options.decimal or _head_mark(head[layout.start :], usual)
            if mark and (
                cells := _read_with_arrow(content, "\t" if separator == NONE else separator, head, layout, mark)
            ):
                read_as |= {"header_row": layout.header_row, "decimal": mark}
                columns = named_columns(layout.headers, cells)
                return Sheet(
                    columns, read_as, usual_mark=mark, missing_codes=layout.missing_codes, notices=layout.notices
                )
        rows = list(_rows(content, separator))
    except csv.Error:
        raise MalformedError(f"{field} has a quote that is never closed, or an endless cell; mend it.", field) from None
    if b'"' in content:
        _require_no_swallowed_lines(rows, separator, field)
    sheet = grid_sheet(rows, field, options, read_as)
    sheet.usual_mark = usual
    return sheet
