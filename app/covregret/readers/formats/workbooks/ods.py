"""The extent of an ODS sheet, and what calamine does not show of it."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import IO
from xml.parsers import expat

from covregret.readers.formats.workbooks.hidden import Hidden, Place, error_cell
from covregret.readers.sheets.cells import Uncalculated
from covregret.text import folded

_CELL_TAGS = ("table:table-cell", "table:covered-table-cell")
_ERROR_TEXT = re.compile(r"#[^\W\d].*|Err:\d+")
_ANYTHING_HIDDEN = re.compile(rb"""table:formula|value-type=["']error|office:currency|table:visibility""")


@dataclass
class _Cell:
    """One element can stand for any number of rows and columns."""

    sheet: str
    rows: range
    columns: range
    attributes: dict[str, str]
    in_hidden_row: bool
    #: None with no paragraph.
    shown: str | None = None


class _Walk:
    """Gathers the cells that hold a value or a formula. Like calamine, it knows a tag by its prefix."""

    def __init__(self) -> None:
        self.ended: list[_Cell] = []
        self._sheet, self._rows, self._columns = "", range(0), range(0)
        self._cell: _Cell | None = None
        self._is_hidden = False

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self._sheet, self._rows = attributes.get("table:name", ""), range(0)
        elif tag == "table:table-row":
            count = int(attributes.get("table:number-rows-repeated", 1))
            self._is_hidden = attributes.get("table:visibility", "visible") != "visible"
            self._rows, self._columns = range(self._rows.stop, self._rows.stop + count), range(0)
        elif tag in _CELL_TAGS:
            count = int(attributes.get("table:number-columns-repeated", 1))
            self._columns = range(self._columns.stop, self._columns.stop + count)
            if "office:value-type" in attributes or "table:formula" in attributes:
                self._cell = _Cell(self._sheet, self._rows, self._columns, attributes, self._is_hidden)
        elif tag == "text:p" and self._cell:
            self._cell.shown = ""  # a comment's paragraphs come before the cell's own

    def text(self, text: str) -> None:
        if self._cell and self._cell.shown is not None:
            self._cell.shown += text

    def end(self, tag: str) -> None:
        if tag in _CELL_TAGS and self._cell:
            self.ended.append(self._cell)
            self._cell = None


def _batches_of_cells(stream: IO[bytes]) -> Iterator[list[_Cell]]:
    walk, parser = _Walk(), expat.ParserCreate()
    parser.StartElementHandler, parser.CharacterDataHandler, parser.EndElementHandler = walk.start, walk.text, walk.end
    while chunk := stream.read(2**20):
        parser.Parse(chunk)
        yield walk.ended
        walk.ended = []


def extents(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    height = width = 0
    for cells in _batches_of_cells(stream):
        height = max([height, *(cell.rows.stop for cell in cells)])
        width = max([width, *(cell.columns.stop for cell in cells)])
        yield height, width


def _hidden_value(cell: _Cell) -> str | None:
    attributes, shown = cell.attributes, (cell.shown or "").strip()
    formula, kind = attributes.get("table:formula"), attributes.get("office:value-type")
    # LibreOffice marks an error as one. Other programs store 0 or empty text, and only what is shown tells.
    is_marked = "error" in (kind, attributes.get("calcext:value-type"))
    is_text = kind == "string" and attributes.get("office:string-value") != ""
    if is_marked or (formula and not is_text and _ERROR_TEXT.fullmatch(shown)):
        return error_cell(shown)
    # A result that is empty text has no type either, but it has a paragraph.
    has_no_result = cell.shown is None if kind is None else kind == "float" and "office:value" not in attributes
    return Uncalculated(formula.removeprefix("of:")) if formula and has_no_result else None


def find_hidden(content: bytes, sheet_name: str) -> Hidden:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        sheets = archive.read("content.xml")
    found: dict[Place, str] = {}
    currencies, hidden_rows = defaultdict[int, set[str]](set), set[int]()
    batches = _batches_of_cells(io.BytesIO(sheets)) if _ANYTHING_HIDDEN.search(sheets) else []
    for cell in (cell for cells in batches for cell in cells if cell.sheet == sheet_name):
        if value := _hidden_value(cell):
            found |= dict.fromkeys(product(cell.rows, cell.columns), value)
        if currency := cell.attributes.get("office:currency"):
            for column in cell.columns:
                currencies[column].add(folded(currency))
        if cell.in_hidden_row:
            hidden_rows.update(cell.rows)
    return Hidden(found, b'office:value-type="percentage"' in sheets, currencies, len(hidden_rows))
