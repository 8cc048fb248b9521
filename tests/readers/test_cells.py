"""Cells are read as their writers meant them, and a refusal's remedy works."""

import gzip
import io
import pickle
import zipfile
from functools import partial

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather

import covregret
from covregret import CovregretError
from covregret.causes import keeping_causes
from covregret.notices import Notice
from covregret.readers.alignment import read_rows
from covregret.readers.formats.file import File
from covregret.readers.formats.periods import frequency_of
from covregret.readers.options import ReadOptions
from covregret.readers.sheets.cells import as_number


def rows(sent, **read):
    sent = sent.encode() if isinstance(sent, str) else sent
    return read_rows({"costs": File(sent) if isinstance(sent, bytes) else sent}, ReadOptions(**read))


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, lines in sheets.items():
        sheet = book.create_sheet(name)
        for line in lines:
            sheet.append(line)
    return written(book.save)


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def with_results(content, results):
    """The workbook with a stored result for each formula."""
    archive = zipfile.ZipFile(io.BytesIO(content))
    files = {name: archive.read(name) for name in archive.namelist()}
    sheet = files["xl/worksheets/sheet1.xml"].decode().replace("<v />", "<v></v>").replace("<v/>", "<v></v>")
    return zipped(files | {"xl/worksheets/sheet1.xml": sheet.replace("<v></v>", "<v>{}</v>").format(*results)})


@pytest.mark.parametrize("ticks", [1, 10**3, 10**6, 10**9])
@pytest.mark.parametrize("name", ["open_time", "Kline open time", "createdAt", "starttime"])
def test_times_since_1970_label_and_order_the_rows(name, ticks):
    lines = [f"{(1710000000 + 60 * at) * ticks},{at}.5,{(1710000059 + 60 * at) * ticks}" for at in (2, 0, 1)]
    found = rows("\n".join([f"{name},price,close_time", *lines]))
    assert found.columns == ["price"]
    assert found.tables["costs"].ravel().tolist() == [0.5, 1.5, 2.5]


def test_evenly_spaced_times_need_no_name_but_other_large_numbers_are_costs():
    assert rows("1710000000000,1.5\n1710000060000,2.5\n1710000120000,3.5").tables["costs"].shape == (3, 1)
    assert rows("lead_time,revenue\n3,1710000000\n9,1720000000\n4,1730000000").columns == ["lead_time", "revenue"]


@pytest.mark.parametrize("frequency", ["Y", "Q", "Q-MAR", "M", "2M", "W", "W-WED", "D", "h", "min", "s"])
@pytest.mark.parametrize("as_index", [False, True])
def test_periods_are_dates(frequency, as_index):
    periods = pd.period_range("2024-01-03", periods=3, freq=frequency)
    frame = pd.DataFrame({"a": [1.5, 2.5, 3.5], "when": periods})[::-1].reset_index(drop=True)
    frame = frame.set_index("when") if as_index else frame
    for sent in (frame, frame.to_parquet(), written(partial(feather.write_feather, frame))):
        found = rows(sent)
        assert found.tables["costs"].tolist() == [[1.5], [2.5], [3.5]]
        assert found.label(0).replace("T", " ").startswith(str(periods[0]))


def test_periods_are_known_without_pandas():
    metadata = {"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": '{"freq": "M"}'}
    assert frequency_of(pa.field("when", pa.int64(), metadata=metadata)) == "M"


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(["x", "y"])])
def test_polars_categories_are_text(kind):
    days = ["2024-01-01", "2024-01-01", "2024-01-02", "2024-01-02"]
    frame = pl.DataFrame({"date": days, "item": pl.Series(list("xyxy"), dtype=kind), "price": [1.0, 2, 3, 4]})
    for sent in (frame, *map(written, (frame.write_ipc, frame.write_ipc_stream, frame.write_parquet))):
        assert rows(sent).tables["costs"].tolist() == [[1, 2], [3, 4]]


@pytest.mark.parametrize("results", [None, (0, 0)])
def test_formulas_that_were_never_calculated_are_refused_and_both_remedies_work(results):
    book = workbook(rates=[["rail", "road"], [1.5, "=A2*2"], [0, "=A3*2"]])
    sent = with_results(book, results) if results else book
    with pytest.raises(CovregretError, match=r"never calculated \('=A2\*2'\).*'road'.*read.columns"):
        rows(sent)
    assert rows(sent, columns=["rail"]).tables["costs"].tolist() == [[1.5], [0]]
    assert rows(with_results(book, (3, 0))).tables["costs"].tolist() == [[1.5, 3], [0, 0]]


def test_a_total_that_was_never_calculated_does_no_harm():
    book = workbook(rates=[["day", "a"], ["2024-01-01", 1], ["2024-01-02", 2], ["Total", "=SUM(B2:B3)"]])
    assert rows(book).tables["costs"].tolist() == [[1], [2]]


def test_a_last_row_of_errors_is_missing():
    book = workbook(rates=[["a", "b"], [1, 3], [2, 1], ["#N/A", "#DIV/0!"]])
    with pytest.raises(CovregretError, match=r"no value at row 3.*drop_rows"):
        rows(book)
    assert rows(book, missing="drop_rows").tables["costs"].tolist() == [[1, 3], [2, 1]]


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    "clock",
    [
        "01:30 02:00 02:30 02:00 02:30 03:00",
        "02:00 02:30 03:00 02:30 03:00 03:30",
        "01:07 02:11 02:58 02:03 02:40 03:09",
    ],
)
def test_the_repeated_hour_keeps_its_order(clock, step):
    lines = [f"2024-10-27 {time},{at}.5" for at, time in enumerate(clock.split())]
    assert np.diff(rows("\n".join(["time,a", *lines[::step]])).tables["costs"].ravel()).tolist() == [1] * 5


def test_other_rows_out_of_order_are_sorted():
    found = rows("time,a\n2024-06-04 01:30,1\n2024-06-04 02:30,3\n2024-06-04 02:00,2\n2024-06-04 03:00,4")
    assert found.tables["costs"].ravel().tolist() == [1, 2, 3, 4]


def test_thousands_millions_and_billions():
    found = rows("a;b\n173.02K;$1.5M\n2M;-0.25B\n950;$3.10bn")
    assert found.tables["costs"].tolist() == [[173020, 1.5e6], [2e6, -2.5e8], [950, 3.1e9]]
    assert rows("date,1M,3M\n2024-01-01,5.1,5.2\n2024-01-02,5.3,5.4").columns == ["1M", "3M"]


def test_whole_abbreviations_are_numbers_when_asked_for():
    table = "price,volume\n1.5,120K\n2.5,3M"
    assert rows(table).columns == ["price"]
    assert rows(table, columns=["volume"]).tables["costs"].tolist() == [[120e3], [3e6]]


@pytest.mark.parametrize("name", ["Assets at end", "overtime", "sales to date", "time deposits"])
def test_large_amounts_are_no_times(name):
    assert rows(f"{name},b\n1710000000,1.5\n1650000000,2.5").columns == [name, "b"]


def percent_workbook():
    book = openpyxl.Workbook()
    for cell in ("a", 0.01, 0.02):
        book.active.append([cell])
    book.active["A2"].number_format = "0%"
    return written(book.save)


@pytest.mark.parametrize(
    ("sent", "read", "remedy", "mended", "expected"),
    [
        ("a;b\n1,234;2\n3;4", {}, "read.decimal", {"decimal": ","}, [[1.234, 2], [3, 4]]),
        ("day,a\n01/02/2024,1\n02/01/2024,2", {}, "read.day_first", {"day_first": True}, [[2], [1]]),
        (b"\xe9\n1\n2", {"encoding": "ascii"}, "read.encoding", {"encoding": "latin-1"}, [[1], [2]]),
        (workbook(rates=[["a"], [1], [2]]), {"sheet": "x"}, "from 'rates'", {"sheet": "rates"}, [[1], [2]]),
        (percent_workbook(), {"percent": True}, "read.percent out", {}, [[0.01], [0.02]]),
    ],
    ids=["decimal", "day_first", "encoding", "sheet", "percent"],
)
def test_the_option_that_an_error_names_mends_it(sent, read, remedy, mended, expected):
    with pytest.raises(CovregretError, match=remedy):
        rows(sent, **read)
    assert rows(sent, **mended).tables["costs"].tolist() == expected


@pytest.mark.parametrize(
    ("sent", "remedy", "fault", "mended"),
    [
        ("a,b\n1.5,2\n1,234.5,2\n3,4", "put quotes", "1,234.5", '"1,234.5"'),
        ("a,b\n$1,2\n€2,2\n$3,4", "one unit", "€", "$"),
        ("a,b\n1%,2\n7,2\n3%,4", "with the sign", "7", "7%"),
        ("a,b\n1,2\nsoon,2\n3,4", "write a number", "soon", "5"),
        ("a;b\n1.5;2\n2,5;2\n3.5;4", "decimal mark '.'", "2,5", "2.5"),
    ],
)
def test_the_edit_that_an_error_asks_for_mends_it(sent, remedy, fault, mended):
    with pytest.raises(CovregretError, match=remedy):
        rows(sent)
    assert rows(sent.replace(fault, mended)).tables["costs"].shape == (3, 2)


def test_a_zip_of_several_files_names_them():
    table = "a,b\n1,3\n2,1\n"
    with pytest.raises(CovregretError, match=r"zip of 2 files \('one.csv', 'two.csv'\)"):
        rows(zipped({"one.csv": table, "two.csv": table}))
    assert rows(table).columns == ["a", "b"]


@pytest.mark.parametrize("start", ["<html><body>", "\ufeff\n<!DOCTYPE html>", '<?xml version="1.0"?>', ""])
def test_a_web_page_is_named_as_one(start):
    with pytest.raises(CovregretError, match="HTML"):
        rows(gzip.compress(f"{start}<table>\n<tr><td>31,5</td></tr></table>".encode()))


@pytest.mark.parametrize("cover", [[["Rates"], ["Issued by us"]], [["Version"], [2]]])
def test_an_error_names_the_cover_sheet_that_was_read(cover):
    book = File(workbook(Cover=cover, Figures=[["a", "b"], [1, 3], [4, 2]]))
    with pytest.raises(CovregretError, match=r"'Cover', not from 'Figures'; read.sheet") as caught:
        covregret.from_problem(costs=book, problem={"lower": -1, "upper": 1})
    assert pickle.loads(pickle.dumps(caught.value)).detail == caught.value.detail
    assert covregret.from_problem(costs=book, problem={"lower": -1, "upper": 1}, read={"sheet": "Figures"}).n == 2


def test_the_warnings_in_an_error_are_few_short_and_its_own():
    def work(warnings):
        for number in range(warnings):
            Notice(code="rows_ignored", message=f"{number}" + "x" * 1000)
        raise CovregretError("No.")

    def refused(warnings):
        with pytest.raises(CovregretError) as caught, keeping_causes(), keeping_causes():
            work(warnings)
        return caught.value.detail

    assert len(refused(50)) < 2000
    assert refused(50).count("46 more warnings") == 1
    assert refused(0) == "No."


@pytest.mark.parametrize(
    ("name", "remedy"),
    [
        ("capacity", "belongs to kind 'knapsack'"),
        ("uper", "mean 'upper'"),
        ("a_eq", "mean 'A_eq'"),
        ("zebra", "choose from .*'upper'"),
    ],
)
def test_a_field_is_suggested_only_when_it_is_near(name, remedy):
    with pytest.raises(CovregretError, match=remedy):
        covregret.from_problem(costs=[[1, 2], [2, 1]], problem={name: 1})


def test_lines_of_whole_numbers_are_not_taken_for_numbers_in_groups(tmp_path):
    random = np.random.default_rng(0)
    for width in (2, 3, 4, 5):
        values = np.column_stack([random.integers(10, 99, (9, width - 1)), random.integers(100, 999, 9)])
        pd.DataFrame(values, columns=list("abcde")[:width]).to_csv(tmp_path / "whole.csv", index=False)
        report = covregret.from_problem({"lower": 0, "upper": 1}, tmp_path / "whole.csv")
        assert [column.mean for column in report.contributions] == pytest.approx(values.mean(axis=0))


def test_no_run_of_digits_and_marks_fails_to_be_read():
    random = np.random.default_rng(0)
    for _ in range(20_000):
        groups = [str(random.integers(10 ** random.integers(1, 4))) for _ in range(random.integers(1, 5))]
        number = as_number("".join(group + random.choice(list(",,,.. '")) for group in groups)[:-1])
        assert number is None or number.by_point is not None or number.by_comma is not None
