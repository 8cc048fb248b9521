"""What calamine does not show of an XLS sheet."""

import io
from collections import defaultdict

import xlrd

from covregret.readers.formats.workbooks.hidden import Hidden, currencies_in, error_cell, is_percent

FIRST_OWN_FORMAT = 164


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
                styles.add((column, cell.xf_index))
    shows_percent, currencies = False, defaultdict[int, set[str]](set)
    for column, style in styles:
        number_format = book.format_map[book.xf_list[style].format_key]
        shows_percent |= is_percent(number_format.format_str or "")
        # xlrd spells a built-in format with a dollar, which is really the currency of whoever opens it.
        if number_format.format_key >= FIRST_OWN_FORMAT:
            currencies[column] |= currencies_in(number_format.format_str)
    hidden_rows = sum(
        about.hidden for row, about in sheet.rowinfo_map.items() if row < sheet.nrows and sheet.row_len(row)
    )
    return Hidden(errors, shows_percent, currencies, hidden_rows)
