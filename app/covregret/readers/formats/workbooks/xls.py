"""What calamine does not show of an XLS sheet."""

import io
import re

import xlrd

from covregret.readers.formats.workbooks.hidden import Hidden, error_cell

#: A sign in quotes or after a backslash is only text.
_PERCENT_FORMAT = re.compile(r"[0#] ?%")


def find_hidden(content: bytes, sheet_name: str) -> Hidden | None:
    """None where xlrd cannot open the file, since it is stricter than calamine."""
    try:
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,
        )
        sheet = book.sheet_by_name(sheet_name)
    except MemoryError:
        raise
    except Exception:  # it has no one error for a faulty file
        return None
    errors, styles = {}, set()
    for row, cells in enumerate(sheet.get_rows()):
        for column, cell in enumerate(cells):
            if cell.ctype == xlrd.XL_CELL_ERROR:
                errors[row, column] = error_cell(xlrd.error_text_from_code.get(cell.value, ""))
            elif cell.ctype == xlrd.XL_CELL_NUMBER:
                styles.add(cell.xf_index)
    formats = (book.format_map[book.xf_list[style].format_key].format_str or "" for style in styles)
    return Hidden(errors, any(map(_PERCENT_FORMAT.search, formats)))
