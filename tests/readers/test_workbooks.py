"""An error, a formula with no result and a percentage are seen in XLS and ODS, as they are in XLSX."""

import pytest
import xlwt

from covregret import CovregretError
from test_cells import rows, written, zipped

NOT_AVAILABLE, BAD_REFERENCE = 0x2A, 0x17


def xls(cells, style="General"):
    """One column, in which a whole number stands for the error with that code."""
    book = xlwt.Workbook()
    book.add_sheet("cover").row(1).set_cell_error(1, BAD_REFERENCE)
    sheet = book.add_sheet("rates")
    for row, cell in enumerate(["a", *cells]):
        if isinstance(cell, int):
            sheet.row(row).set_cell_error(0, cell)
        else:
            sheet.write(row, 0, cell, xlwt.easyxf(num_format_str=style))
    return written(book.save)


def number(value):
    return f'<table:table-cell office:value-type="float" office:value="{value}"></table:table-cell>'


def formula(attributes, shown=None):
    paragraph = "" if shown is None else f"<text:p>{shown}</text:p>"
    return f'<table:table-cell table:formula="of:=[.A2]/0" {attributes}>{paragraph}</table:table-cell>'


def ods(last_cell):
    """Two columns. The line with `last_cell` is repeated, and another sheet holds an error."""
    head = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    content = f"""<office:document-content><office:body><office:spreadsheet>
    <table:table table:name="cover"><table:table-row>{formula('office:value-type="error"')}</table:table-row>
    </table:table><table:table table:name="rates">
    <table:table-row>{head.format("a")}{head.format("b")}</table:table-row>
    <table:table-row table:number-rows-repeated="2">{number(1.5)}{number(2.5)}</table:table-row>
    <table:table-row table:number-rows-repeated="2">{number(3.5)}{last_cell}</table:table-row>
    </table:table></office:spreadsheet></office:body></office:document-content>"""
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def test_a_last_row_of_errors_in_xls_is_missing():
    book = xls([1.5, 2.5, NOT_AVAILABLE])
    with pytest.raises(CovregretError, match=r"no value at row 3.*drop_rows"):
        rows(book, sheet="rates")
    assert rows(book, sheet="rates", missing="drop_rows").tables["costs"].tolist() == [[1.5], [2.5]]


def test_percentages_in_xls_are_not_divided_twice():
    with pytest.raises(CovregretError, match=r"read\.percent out"):
        rows(xls([0.5, 0.25], "0.0%"), sheet="rates", percent=True)
    assert rows(xls([0.5, 0.25], '0.0"%"'), sheet="rates", percent=True).tables["costs"].max() == 0.005


def test_an_xls_file_that_cannot_be_searched_is_read_with_a_warning(monkeypatch):
    monkeypatch.setattr("xlrd.open_workbook", lambda **_: b"\xff".decode())
    found = rows(xls([1.5, 2.5]), sheet="rates")
    assert found.tables["costs"].tolist() == [[1.5], [2.5]]
    assert "save it as XLSX" in found.notices[0].message


@pytest.mark.parametrize(
    "cell",
    [
        formula('office:value-type="float" office:value="0"', "#DIV/0!"),
        formula('office:value-type="float" office:value="0"', "Err:502"),
        formula('office:value-type="string" office:string-value="" calcext:value-type="error"', "#BEZUG!"),
    ],
)
def test_an_error_in_ods_is_missing_and_never_zero(cell):
    found = rows(ods(cell), sheet="rates", missing="drop_rows")
    assert found.tables["costs"].tolist() == [[1.5, 2.5]] * 2
    assert "missing_code" in [notice.code for notice in found.notices]


@pytest.mark.parametrize("attributes", ["", 'office:value-type="float"'])
def test_a_formula_that_was_never_calculated_in_ods_is_refused(attributes):
    with pytest.raises(CovregretError, match=r"never calculated.*row 3.*'b'"):
        rows(ods(formula(attributes)), sheet="rates")


def test_a_formulas_own_result_in_ods_stands():
    zero = formula('office:value-type="float" office:value="0"', "0")
    assert rows(ods(zero), sheet="rates").tables["costs"][:, 1].tolist() == [2.5, 2.5, 0, 0]
    empty = rows(ods(formula("", "")), sheet="rates", missing="drop_rows")
    assert len(empty.tables["costs"]) == 2
