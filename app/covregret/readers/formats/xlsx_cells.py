"""The cells of an XLSX sheet that calamine gives as blank or as 0: errors, and formulas that were never calculated."""

import io
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from covregret.readers.sheets.cells import Uncalculated, is_missing

#: A row and a column, from 0.
Place = tuple[int, int]

_ERROR_OR_FORMULA = re.compile(rb"""t=["']e["']|[<:]f[ >/]""")


def column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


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
                column = column_number(cell.get("r", "").rstrip("0123456789").encode()) or column + 1
                yield (row - 1, column - 1), cell
            element.clear()


def hidden_cells(content: bytes, sheet_name: str) -> dict[Place, str]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
        sheet = archive.read(_sheet_path(archive, book, sheet_name))
    if not _ERROR_OR_FORMULA.search(sheet):
        return {}
    found: dict[Place, str] = {}
    zeros: dict[Place, str] = {}
    calculated_columns = set()
    for place, cell in _cells(sheet):
        if cell.get("t") == "e":
            error = cell.findtext("{*}v") or "#N/A"
            found[place] = error if is_missing(error) else "#VALUE!"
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
