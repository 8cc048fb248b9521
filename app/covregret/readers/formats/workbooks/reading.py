"""XLSX, XLS and ODS workbooks."""

import io
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from covregret.errors import CovregretError, InvalidInputError, MalformedError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.readers.formats.workbooks import ods, xls, xlsx
from covregret.readers.formats.workbooks.hidden import Hidden, Place
from covregret.readers.options import TableOptions
from covregret.readers.sheets.grid import Sheet
from covregret.readers.sheets.layout.body import grid_sheet
from covregret.readers.table import positions_of
from covregret.text import counted, listed, quoted

_FINDERS = {"xlsx": xlsx.find_hidden, "xls": xls.find_hidden, "ods": ods.find_hidden}


def _format_of(content: bytes) -> str:
    if not content.startswith(b"PK"):
        return "xls"
    # An ODS file names its type in its first member.
    return "ods" if b"opendocument" in content[:200] else "xlsx"


def _require_small_extent(content: bytes, field: str) -> None:
    """A sheet is loaded as a full rectangle, so two cells far apart can ask for more memory than there is."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for member in archive.namelist():
            if member == "content.xml" or member.startswith("xl/worksheets/"):
                with archive.open(member) as stream:
                    for rows, width in (ods if member == "content.xml" else xlsx).extents(stream):
                        current_job().limits.require_shape(rows, width, f"a sheet of {field}", field)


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


def _unchecked_notice(field: str) -> Notice:
    message = (
        f"{field} could not be searched for errors such as #REF!, which would pass for empty cells, or for "
        "percentages; save it as XLSX."
    )
    return Notice(code="missing_code", message=message)


def read_workbook(content: bytes, field: str, options: TableOptions) -> Sheet:
    notices: list[Notice] = []
    kind = _format_of(content)
    try:
        if kind != "xls":
            _require_small_extent(content, field)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _chosen(workbook, field, options.sheet, notices)
        cells = workbook.get_sheet_by_name(name)
        current_job().limits.require_shape(cells.total_height, cells.total_width, field, field)
        rows: list[list[Any]] = cells.to_python(skip_empty_area=False)
        hidden = _FINDERS[kind](content, name)
    except (CovregretError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException:  # a panic in the Rust reader is not an Exception
        raise MalformedError(
            f"{field} is not a workbook that can be opened; save it again with no password, or as CSV.", field
        ) from None
    if hidden is None:
        notices.append(_unchecked_notice(field))
        hidden = Hidden({}, False, {}, 0)
    if options.percent and hidden.shows_percent:
        raise InvalidInputError(
            f"{field} has cells formatted as percentages, where 5% is stored as 0.05 already; leave "
            "read.percent out, or save the sheet as CSV if its table is not formatted so.",
            "read.percent",
        )
    if hidden.rows:
        message = (
            f"{field} has {counted(hidden.rows, 'hidden row')}, and a filter does not keep a row from being read; "
            "delete those that should not count, or copy the visible ones to a new sheet."
        )
        notices.append(Notice(code="hidden_rows", message=message))
    _put_back(rows, hidden.cells, field)
    sheet = grid_sheet(rows, field, options, {"format": kind, "sheet": name})
    for column in sheet.columns:
        column.currencies = hidden.currencies.get(column.position, set())
    sheet.notices += notices
    return sheet
