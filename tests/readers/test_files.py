"""A file as people save it must read as the clean one does."""

import datetime
import gzip
import io
import json
import pickle
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import covregret
from covregret import CovregretError, InvalidInputError, MalformedError, ShapeMismatchError
from covregret.readers.alignment import read_rows
from covregret.readers.formats.file import File
from covregret.readers.options import ReadOptions

NAMES = ["rail", "Straße"]
DAYS = [datetime.date(2024, 3, day) for day in (1, 2, 13, 14)]
VALUES = [[1200.5, 3.25], [-2.75, 1000.0], [1.5, 4.0], [4.0, 12345.125]]
FRAME = pd.DataFrame(VALUES, pd.DatetimeIndex(DAYS, name="day"), NAMES)


def text(separator=",", number=str, date=str, order=(0, 1, 2, 3), names=NAMES):
    rows = [["day", *names], *([date(DAYS[row]), *map(number, VALUES[row])] for row in order)]
    return "".join(separator.join(row) + "\n" for row in rows)


def written(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def zipped(stream):
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr("costs.csv", text())


def xls(stream):
    book = xlwt.Workbook()
    sheet = book.add_sheet("rates")
    for row, cells in enumerate([["day", *NAMES], *([str(day), *row] for day, row in zip(DAYS, VALUES, strict=True))]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell)
    book.save(stream)


def report_workbook(stream):
    book = openpyxl.Workbook()
    book.active.append([9, 9])
    book.active.sheet_state = "hidden"
    sheet = book.create_sheet("rates")
    body = [[None, day, *row] for day, row in zip(DAYS, VALUES, strict=True)]
    for row in [["Rates 2024"], [], [None, "day", *NAMES], *body, [None, "Total", 1, 2]]:
        sheet.append(row)
    book.create_sheet("other").append([7, 8])
    book.active = 1
    book.save(stream)


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


SAVED = {
    **{
        encoding: text().encode(encoding)
        for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"separator {separator!r}": text(separator) for separator in ("\t", ";", "|", ", ", "   ")},
    "CRLF": text().replace("\n", "\r\n"),
    "CR": text().replace("\n", "\r"),
    "Excel's hint": "sep=;\n" + text(";"),
    "German": text(";", german, lambda day: f"{day:%d.%m.%Y}"),
    "French": text(";", lambda value: german(value).replace(".", "\u202f") + " €", lambda day: f"{day:%d/%m/%Y}"),
    "Swiss": text(";", lambda value: f"CHF {value:,}".replace(",", "'")),
    "accounts": text(number=lambda value: f'"${value:,}"' if value > 0 else f"(${-value})"),
    "percent signs": text(number=lambda value: f"{100 * value}%"),
    "powers": text(number=lambda value: f"{value:.9E}"),
    "typeset minus": text(number=lambda value: str(value).replace("-", "−")),
    **{
        f"dates {form}": text(";", date=lambda day, form=form: f"{day:{form}}", order=(3, 2, 1, 0))
        for form in ("%Y-%m-%d", "%m/%d/%Y", "%d-%b-%y", "%B %d, %Y", "%Y%m%d", "%Y-%m-%dT00:00:00Z")
    },
    "shuffled": text(order=(2, 0, 3, 1)),
    "title, gaps and total": "Rates, 2024\n\n" + text().replace("\n2024-03-13", "\n,,\n2024-03-13") + "Total,1,2\n",
    "details above": "Version,2\nSource,desk\n\n" + text(),
    "footnote": text() + "\nSource: the desk\n",
    "units": text().replace("Straße\n", "Straße\n,EUR,EUR\n"),
    "dashes for units": text().replace("Straße\n", "Straße\n-,-,-\n"),
    "repeated header": text(order=(0, 1)) + text(order=(2, 3)),
    "pandas' index": FRAME.reset_index().to_csv(),
    "trailing separators": text().replace("\n", ",,\n"),
    "code fence": f"```csv\n{text()}```\n",
    "long": FRAME.reset_index().melt("day").to_csv(index=False),
    "gzip": gzip.compress(text().encode()),
    "zip": written(zipped),
    "xlsx": written(FRAME.to_excel),
    "xlsx report": written(report_workbook),
    "xls": written(xls),
    "ods": written(lambda stream: FRAME.to_excel(stream, engine="odf")),
    "parquet": written(FRAME.to_parquet),
    "arrow": written(FRAME.reset_index().to_feather),
    "jsonl": FRAME.reset_index().to_json(orient="records", lines=True, date_format="iso"),
}


def as_file(content):
    return File(content.encode() if isinstance(content, str) else content)


def read(content, **options):
    return read_rows({"costs": as_file(content)}, ReadOptions(**options))


@pytest.mark.parametrize("way", SAVED)
def test_every_way_to_save_a_table_reads_alike(way):
    rows = read(SAVED[way])
    assert (rows.columns, rows.tables["costs"].tolist()) == (NAMES, VALUES)


@pytest.mark.parametrize(
    "content",
    [written(lambda stream: np.save(stream, np.asfortranarray(VALUES))), FRAME.to_csv(header=False, index=False)],
)
def test_a_table_with_no_names_keeps_its_first_row(content):
    assert read(content).tables["costs"].tolist() == VALUES


@pytest.mark.parametrize("ending", ["", "Total;1,0;2,0\n", "\nSource: the desk\n"])
def test_the_quick_path_for_large_files_reads_what_pandas_wrote(random, ending):
    frame = pd.DataFrame(random.normal(size=(6000, 2)), pd.date_range("2000-01-01", periods=6000, name="day"), NAMES)
    rows = read("Rates\n" + frame[::-1].to_csv(sep=";", decimal=",") + ending)
    assert np.array_equal(rows.tables["costs"], frame)


@pytest.mark.parametrize("code", ["", "N/A", ".", "-", "null", "#DIV/0!", "-99.99"])
def test_a_code_for_missing_never_becomes_a_cost(code):
    content = "Missing data are shown as -99.99.\n\n" + text().replace("-2.75", code)
    with pytest.raises(InvalidInputError, match=r"2024-03-02.*rail.*drop_rows"):
        read(content)
    assert read(content, missing="drop_rows").tables["costs"].tolist() == [VALUES[0], *VALUES[2:]]


@pytest.mark.parametrize("header", ["a,b\n", ""])
def test_a_gap_among_whole_numbers_does_not_make_the_comma_a_decimal_mark(header):
    assert read(header + "1,3\n2,\n  \n1,\n4,3\n", missing="drop_rows").tables["costs"].tolist() == [[1, 3], [4, 3]]
    assert read("a\n1,5\n2\n3,25\n").tables["costs"].tolist() == [[1.5], [2], [3.25]]


def test_what_is_left_out_is_named():
    rows = read(FRAME.assign(note=list("wxyz"), spare=None).to_csv() + "Total,1,2,,\n")
    said = " ".join(notice.message for notice in rows.notices)
    assert rows.columns == NAMES
    assert all(name in said for name in ("note", "spare", "Total"))


@pytest.mark.parametrize(
    ("content", "option", "choices"),
    [
        ("a;b\n1,234;2,500\n3,100;4,000\n", "decimal", {".": 1234, ",": 1.234}),
        ("day,a\n01/02/2024,1\n02/01/2024,2\n03/01/2024,3\n01/03/2024,4\n", "day_first", {True: 2, False: 1}),
    ],
)
def test_what_is_ambiguous_is_refused_with_the_option_that_settles_it(content, option, choices):
    with pytest.raises(InvalidInputError, match=rf"read\.{option}"):
        read(content)
    assert {choice: read(content, **{option: choice}).tables["costs"][0, 0] for choice in choices} == choices


@pytest.mark.parametrize(
    ("content", "error", "says"),
    [
        (text().replace("1.5", "1.5x"), InvalidInputError, "'1.5x' at row '2024-03-13'"),
        ("a\n1.5x\n2.5\n3.5\n4.5\n", InvalidInputError, "1.5x"),
        ("day,a\n2024-03-01,about 2\n2024-03-02,3\n2024-03-03,4\n", InvalidInputError, "about 2"),
        (text().replace("2024-03-13", "2024-13-45"), InvalidInputError, "2024-13-45"),
        (text().replace("1200.5", "1,200.5"), ShapeMismatchError, "Line 2"),
        (text().replace("1.5", "$1.5").replace("-2.75", "€2.75"), InvalidInputError, "one unit"),
        (text(names=["a", "a"]), InvalidInputError, "twice"),
        ("day,rail\n", InvalidInputError, "no rows"),
        (b"", InvalidInputError, "empty"),
        (pickle.dumps(FRAME), MalformedError, "pickle"),
        (written(lambda stream: np.save(stream, np.array([{}]))), MalformedError, "pickle"),
        *((SAVED[way][:-9], MalformedError, "damaged") for way in ("gzip", "xlsx", "parquet", "arrow")),
    ],
    ids=range(15),
)
def test_a_spoilt_file_is_refused_with_its_cause(content, error, says):
    with pytest.raises(error, match=says):
        read(content)


def test_options_choose_the_sheet_the_encoding_and_the_columns():
    assert covregret.inspect(as_file(SAVED["xlsx report"]), read={"sheet": "other"}).means == [7, 8]
    assert read(text(names=["鉄道", "道路"]).encode("shift_jis"), encoding="shift_jis").columns == ["鉄道", "道路"]
    layered = pd.concat({"Close": FRAME, "Volume": FRAME * 10}, axis=1).to_csv()
    rows = read(layered, columns=["close"])
    assert (rows.columns, rows.tables["costs"].tolist()) == (NAMES, VALUES)


def test_returns_are_taken_in_time_order():
    rows = read("day,p\n2024-03-14,8\n2024-03-02,4\n2024-03-01,1\n", from_prices=True)
    assert rows.tables["costs"].tolist() == [[3], [1]]


def test_a_long_archive_is_uploaded_as_one_part(server):
    lines = [
        "1,rail,1,1",
        "1,road,3,0",
        "2,road,1,1",
        "2,rail,2,0",
        "3,rail,1,1",
        "3,road,4,0",
        "4,rail,4,0",
        "4,road,3,1",
    ]
    files = {"archive": "\n".join(["Week,Mode,Price,Quantity", *lines])}
    assert server.http.post("/regret/archive", files=files).json()["regret"]["estimate"] == -0.5


LP = "Maximize\n obj: 3 x + 2 y + 10\nSubject To\n one: x + y <= 1\nEnd\n"
MPS = (
    "NAME m\nOBJSENSE\n MAX\nROWS\n N obj\n L one\nCOLUMNS\n x obj 3 one 1\n y obj 2 one 1\nRHS\n r one 1 obj "
    "-10\nENDATA\n"
)


@pytest.mark.parametrize("model", [LP, MPS, gzip.compress(MPS.encode())], ids=["lp", "mps", "mps.gz"])
def test_a_model_file_brings_its_sense_its_constant_and_its_other_costs(server, model):
    files = {"problem": model, "request": json.dumps({"costs": {"Y": [0, 4]}})}
    report = server.http.post("/regret/problem", files=files).json()
    assert (report["sense"], report["objective_at_mean"], report["objective_in_hindsight"]) == ("max", 13, 13.5)


def test_a_quadratic_model_file_meets_its_closed_form():
    model = "Minimize\n obj: x + [ 4 x^2 ] / 2\nSubject To\nBounds\n x free\nEnd\n"
    assert covregret.from_problem(as_file(model), {"x": [-2, 2]}).regret.estimate == pytest.approx(-1)


def test_a_model_file_that_was_cut_short_is_refused():
    with pytest.raises(MalformedError, match="whole"):
        covregret.from_problem(as_file(MPS[: MPS.index("RHS")]), {"x": [0, 4]})


@pytest.mark.parametrize("seed", range(4))
def test_no_mangled_file_crashes_the_readers(seed):
    random = np.random.default_rng(seed)
    pieces = [
        b",",
        b";",
        b"\n",
        b'"',
        b"\t",
        b"-",
        b".",
        b"%",
        b"e9",
        b"0",
        b"",
        b"\xff",
        b" ",
        b"Total",
        b"{",
        b"/",
        b":",
    ]
    texts = [as_file(content).content for way, content in SAVED.items() if isinstance(content, str)]
    outcomes = set()
    for _ in range(600):
        content = bytearray(texts[random.integers(len(texts))])
        for _ in range(random.integers(1, 6)):
            at = random.integers(len(content) + 1)
            content[at : at + random.choice([0, 1, 3, 30])] = pieces[random.integers(len(pieces))]
        try:
            outcomes.add(bool(np.isfinite(read(bytes(content), missing="drop_rows").tables["costs"]).all()))
        except CovregretError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
