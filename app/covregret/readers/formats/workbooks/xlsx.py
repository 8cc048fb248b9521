"""The extent of an XLSX sheet, and what calamine does not show of it."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterator
from typing import IO
from xml.etree import ElementTree

from covregret.readers.formats.workbooks.hidden import Hidden, Place, currencies_in, error_cell, is_percent
from covregret.readers.sheets.cells import Uncalculated

_ADDRESS = re.compile(rb' r="([A-Z]{1,3})([0-9]{1,9})"(?![^>]*/>)')
_STYLED_CELL = re.compile(rb' r="([A-Z]{1,3})[0-9]+"[^>]*? s="([0-9]+)"(?![^>]*/>)')
_HIDDEN_ROW = re.compile(rb'[<:]row [^>]*hidden="(?:1|true)"(?![^>]*/>)')
#: The built-in formats that matter.
_PERCENT_FORMATS = {"9": "0%", "10": "0.00%"}
_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def extents(stream: IO[bytes]) -> Iterator[tuple[int, int]]:
    rows, letters = 0, {b"A"}
    while chunk := stream.read(2**22):
        addresses = _ADDRESS.findall(chunk + stream.readline(64))
        letters.update(column for column, _ in addresses)
        rows = max([rows, *(int(row) for _, row in addresses)])
        yield rows, max(map(_column_number, letters))


def _number_formats(styles: bytes) -> list[str]:
    """By style."""
    root = ElementTree.fromstring(styles or b"<none/>")
    own = {each.get("numFmtId", ""): each.get("formatCode", "") for each in root.iterfind("{*}numFmts/{*}numFmt")}
    codes = {**_PERCENT_FORMATS, **own}
    return [codes.get(style.get("numFmtId", ""), "") for style in root.iterfind("{*}cellXfs/{*}xf")]


def _currencies(sheet: bytes, formats: list[str]) -> dict[int, set[str]]:
    by_style, found = dict(enumerate(map(currencies_in, formats))), defaultdict[int, set[str]](set)
    if any(by_style.values()):
        for letters, style in set(_STYLED_CELL.findall(sheet)):
            found[_column_number(letters) - 1] |= by_style.get(int(style), set())
    return found


def _sheet_path(archive: zipfile.ZipFile, book: ElementTree.Element, name: str) -> str:
    sheet = next(each for each in book.iterfind(".//{*}sheet") if each.get("name") == name)
    key = next(value for attribute, value in sheet.items() if attribute.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return "xl/" + target.lstrip("/").removeprefix("xl/")


def _cells(sheet: bytes) -> Iterator[tuple[Place, ElementTree.Element]]:
    """A row or a cell with no address follows the one before it."""
    row = 0
    for _, element in ElementTree.iterparse(io.BytesIO(sheet)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                column = _column_number(cell.get("r", "").rstrip("0123456789").encode()) or column + 1
                yield (row - 1, column - 1), cell
            element.clear()


def _hidden_cells(book: ElementTree.Element, sheet: bytes) -> dict[Place, str]:
    if not _ERROR_OR_FORMULA.search(sheet):
        return {}
    found: dict[Place, str] = {}
    zeros: dict[Place, str] = {}
    calculated_columns = set()
    for place, cell in _cells(sheet):
        if cell.get("t") == "e":
            found[place] = error_cell(cell.findtext("{*}v") or "#N/A")
        elif (formula := cell.findtext("{*}f")) is not None:
            value = cell.findtext("{*}v")
            if value == "0":
                zeros[place] = Uncalculated(f"={formula}")
            elif value or cell.get("t") in ("str", "inlineStr"):
                calculated_columns.add(place[1])
            else:
                found[place] = Uncalculated(f"={formula}")
    # A program that cannot calculate may store 0 for each result, and ask for a calculation on opening.
    if any(each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")):
        found |= {place: cell for place, cell in zeros.items() if place[1] not in calculated_columns}
    return found


def find_hidden(content: bytes, sheet_name: str) -> Hidden | None:
    """None for the binary form, XLSB."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return None
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        sheet = archive.read(_sheet_path(archive, book, sheet_name))
        styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    formats = _number_formats(styles)
    shows_percent, hidden_rows = any(map(is_percent, formats)), len(_HIDDEN_ROW.findall(sheet))
    return Hidden(_hidden_cells(book, sheet), shows_percent, _currencies(sheet, formats), hidden_rows)
