"""XLSX, XLS and ODS workbooks."""

import io
import re
import zipfile
from collections.abc import Iterator
from typing import IO, Any
from xml.parsers import expat

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from covregret.errors import CovregretError, InvalidInputError, MalformedError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.readers.formats.xlsx_cells import Place, column_number, hidden_cells
from covregret.readers.options import TableOptions
from covregret.readers.sheets.grid import Sheet
from covregret.readers.sheets.layout.body import grid_sheet
from covregret.readers.sheets.layout.row_kinds import extent
from covregret.readers.table import positions_of
from covregret.text import listed, quoted

_ADDRESS = re.compile(rb' r="([A-Z]{1,3})([0-9]{1,9})"(?![^>]*/>)')


def _format_of(content: bytes) -> str:
    if not content.startswith(b"PK"):
        return "xls"
    # An ODS file names its type in its first member.
    return "ods" if b"opendocument" in content[:200] else "xlsx"


def _xlsx_extents(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    rows, letters = 0, {b"A"}
    while chunk := stream.read(2**22):
        addresses = _ADDRESS.findall(chunk + stream.readline(64))
        letters.update(column for column, _ in addresses)
        rows = max([rows, *(int(row) for _, row in addresses)])
        yield rows, max(map(column_number, letters))


def _ods_extents(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    """One element can stand for any number of rows or cells. Only those up to the last value count."""
    row = column = rows = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, rows, width
        if tag == "table:table":
            row = 0
        elif tag == "table:table-row":
            row, column = row + int(attributes.get("table:number-rows-repeated", 1)), 0
        elif tag.endswith("table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
            if "office:value-type" in attributes:
                rows, width = max(rows, row), max(width, column)

    parser = expat.ParserCreate()
    parser.StartElementHandler = start
    while chunk := stream.read(2**20):
        parser.Parse(chunk)
        yield rows, width


def _require_small_extent(content: bytes, field: str) -> None:
    """A sheet is loaded as a full rectangle, so two cells far apart can ask for more memory than there is."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.namelist():
            if member == "content.xml" or member.startswith("xl/worksheets/"):
                with archive.open(member) as stream:
                    for rows, width in (_ods_extents if member == "content.xml" else _xlsx_extents)(stream):
                        current_job().limits.require_shape(rows, width, f"a sheet of {field}", field)


def _shows_percent(content: bytes) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            return b'office:value-type="percentage"' in archive.read("content.xml")
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    # Formats 9 and 10 are the built-in percentages. A sign in quotes or after a backslash is only text.
    own = re.findall(rb'numFmtId="(\d+)" formatCode="[^"]*[0#] ?%', styles)
    used = re.findall(rb'numFmtId="(\d+)"', styles.partition(b"<cellXfs")[2].partition(b"</cellXfs")[0])
    return bool({b"9", b"10", *own} & set(used))


def _chosen(workbook: CalamineWorkbook, field: str, wanted: str | int | None, notices: list[Notice]) -> str:
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    if wanted is None:
        first, *others = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
        if others:
            message = (
                f"{field} was read from its sheet {quoted(first)}, not from {listed(others)}; read.sheet picks another."
            )
            notices.append(Notice(code="sheets_ignored", message=message))
        return first
    position = wanted if isinstance(wanted, int) else positions_of([wanted], names)[0]
    if position is None and isinstance(wanted, str) and wanted.isdecimal() and len(wanted) < 5:
        position = int(wanted)
    if position is None or not 0 <= position < len(names):
        raise InvalidInputError(
            f"{field} has no sheet {quoted(wanted)}; choose from {listed(names, 10)}.", "read.sheet"
        )
    return names[position]


def _put_back(rows: list[list[Any]], cells: dict[Place, str], field: str) -> None:
    if not cells:
        return
    height = max(len(rows), 1 + max(row for row, _ in cells))
    width = max([*map(len, rows), 1 + max(column for _, column in cells)])
    current_job().limits.require_shape(height, width, field, field)
    rows += [[] for _ in range(height - len(rows))]
    for filled in rows:
        filled += [""] * (width - len(filled))
    for (row, column), cell in cells.items():
        rows[row][column] = cell


def read_workbook(content: bytes, field: str, options: TableOptions) -> Sheet:
    notices: list[Notice] = []
    zipped = content.startswith(b"PK")
    try:
        if zipped:
            _require_small_extent(content, field)
            if options.percent and _shows_percent(content):
                raise InvalidInputError(
                    f"{field} has cells formatted as percentages, where 5% is stored as 0.05 already; leave "
                    "read.percent out, or save the sheet as CSV if its table is not formatted so.",
                    "read.percent",
                )
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _chosen(workbook, field, options.sheet, notices)
        cells = workbook.get_sheet_by_name(name)
        current_job().limits.require_shape(cells.total_height, cells.total_width, field, field)
        rows: list[list[Any]] = cells.to_python(skip_empty_area=False)
        if _format_of(content) == "xlsx":
            _put_back(rows, hidden_cells(content, name), field)
    except (CovregretError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # a panic in the Rust reader is not an Exception
        raise MalformedError(
            f"{field} is not a workbook that can be opened; save it again with no password, or as CSV.", field
        ) from None
    sheet = grid_sheet(rows, field, options, {"format": _format_of(content), "sheet": name})
    if _format_of(content) != "xlsx" and not extent(rows[-1]):
        # A sheet ends at its last cell that holds something, and these formats give an error as a blank.
        message = (
            f"Line {len(rows)} of {field} holds only errors such as #N/A, or empty text, and was left out; "
            "if its values are missing, write NA."
        )
        notices.append(Notice(code="rows_ignored", message=message))
    sheet.notices += notices
    return sheet
