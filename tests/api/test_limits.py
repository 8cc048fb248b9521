"""A request past a limit is refused before its memory is taken, so these pass under a memory cap."""

import gzip
import io
import json
import sys
import zipfile

import numpy as np
import openpyxl
import psutil
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

from covregret.api.settings import load_settings
from covregret.errors import InvalidInputError
from covregret.machine import cpu_quota
from oracles import BEST, COSTS, PICK_ONE
from servers import serving

HEADROOM = 400 * 2**20


@pytest.fixture(scope="module")
def capped():
    with serving(max_body_mb=2, max_cells=200_000, max_policies=3, max_windows=50, processes=1) as server:
        assert server.http.post("/inspect", files={"costs": in_parquet(pa.table({"a": [1.0]}))}).is_success
        for process in [psutil.Process(server.process.pid), *server.workers()] if sys.platform == "linux" else []:
            process.rlimit(psutil.RLIMIT_DATA, (process.memory_info().data + HEADROOM,) * 2)
        yield server


def in_parquet(table, **options):
    stream = io.BytesIO()
    parquet.write_table(table, stream, **options)
    return stream.getvalue()


def in_arrow():
    stream = io.BytesIO()
    feather.write_feather(pa.table({"a": np.zeros(10**7)}), stream, compression="zstd")
    return stream.getvalue()


def far_apart():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(stream)
    return stream.getvalue()


def zipped(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return stream.getvalue()


def repeated_ods():
    cell = '<table:table-cell table:number-columns-repeated="10000" office:value-type="float" office:value="1"/>'
    row = f'<table:table-row table:number-rows-repeated="9000">{cell}</table:table-row>'
    sheet = f'<office:body><office:spreadsheet><table:table table:name="s">{row}</table:table></office:spreadsheet>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    content = f"<office:document-content>{sheet}</office:body></office:document-content>"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def repeated_text():
    notes = pa.DictionaryArray.from_arrays(np.zeros(50_000, np.int32), ["x" * 100_000])
    return in_parquet(pa.table({"a": np.zeros(50_000), "note": notes}), store_schema=False)


def refused(reply, setting):
    assert (reply.status_code, reply.json()["code"]) == (413, "too_large"), reply.text
    assert f"COVREGRET_MAX_{setting}" in reply.json()["detail"]


@pytest.mark.parametrize("chunked", [False, True])
def test_a_large_body_is_refused(capped, chunked):
    body = b" " * 3 * 2**20
    refused(capped.http.post("/regret/archive", content=iter([body]) if chunked else body), "BODY_MB")


@pytest.mark.parametrize(
    ("make", "setting"),
    [
        (lambda: gzip.compress(b"1\n" * 2**23) * 100, "BODY_MB"),
        (lambda: zipped({"a.csv": b"1\n" * 2**23}), "BODY_MB"),
        (lambda: zipped({"xl/workbook.xml": "", "xl/sharedStrings.xml": b" " * 2**24}), "BODY_MB"),
        (far_apart, "CELLS"),
        (repeated_ods, "CELLS"),
        (lambda: in_parquet(pa.table({"a": np.zeros(10**7)})), "CELLS"),
        (repeated_text, "BODY_MB"),
        (in_arrow, "BODY_MB"),
        (lambda: "1," * 30_000 + "\n1" * 30_000, "CELLS"),
        (lambda: "1,1\n" * 200 + "1," * 30_000 + "\n1" * 30_000, "CELLS"),
        (lambda: json.dumps([{str(key): 1} for key in range(30_000)]), "CELLS"),
    ],
    ids=[
        "gzip",
        "zip",
        "workbook",
        "far cells",
        "ods",
        "parquet",
        "parquet text",
        "arrow",
        "ragged",
        "late ragged",
        "records",
    ],
)
def test_a_small_file_that_would_grow_is_refused(capped, make, setting):
    refused(capped.http.post("/inspect", files={"costs": make()}), setting)


def empty(rows, columns):
    return {"shape": [rows, columns], "rows": [], "columns": [], "values": []}


@pytest.mark.parametrize(
    ("route", "fields", "setting"),
    [
        ("/regret/archive", {"costs": json.loads("[" * 40 + "]" * 40), "decisions": BEST}, "DEPTH"),
        (
            "/regret/problem",
            {"problem": PICK_ONE, "distribution": {"mean": [1, 2], "std": 1}, "scenarios": 10**12},
            "CELLS",
        ),
        ("/saa", {"problem": PICK_ONE, "distribution": {"mean": [1, 2], "std": 1}, "scenarios": 10**12}, "CELLS"),
        ("/regret/problem", {"problem": {"A_ub": empty(10**10, 2), "b_ub": [1]}, "costs": COSTS}, "COLUMNS"),
        ("/regret/problem", {"problem": {"Q": empty(10**9, 10**9)}, "costs": COSTS}, "COLUMNS"),
        ("/regret/problem", {"problem": {"kind": "portfolio"}, "costs": [[0] * 20_000] * 2}, "CELLS"),
        ("/compare", {"costs": COSTS, "policies": {name: {"decisions": BEST} for name in "abcd"}}, "POLICIES"),
        ("/regret/rolling", {"costs": COSTS * 20, "problem": PICK_ONE, "window": 2}, "WINDOWS"),
    ],
    ids=range(8),
)
def test_a_small_request_for_too_much_is_refused(capped, route, fields, setting):
    refused(capped.http.post(route, json=fields), setting)


@pytest.mark.skipif(sys.platform != "linux", reason="memory is watched on Linux only")
def test_work_that_outgrows_its_memory_is_stopped():
    request = {"problem": {"lower": 0, "upper": 1}, "distribution": {"mean": [0] * 100, "std": 1}}
    with serving(max_memory_mb=450, processes=1) as server:
        refused(
            server.http.post("/regret/problem", json=request | {"scenarios": 10**6, "return_decisions": True}),
            "MEMORY_MB",
        )
        assert server.http.post("/regret/problem", json=request).is_success


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({"cpu.max": "150000 100000\n"}, 1.5),
        ({"cpu.max": "max 100000\n"}, np.inf),
        ({"cpu/cpu.cfs_quota_us": "50000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 0.5),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, np.inf),
    ],
)
def test_a_containers_cpu_quota_is_read(tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    assert cpu_quota(tmp_path) == cores


@pytest.mark.parametrize(("name", "value"), [("MAX_BODY_MB", "lots"), ("API_KEYS", " , ")])
def test_a_bad_setting_is_named(monkeypatch, name, value):
    monkeypatch.setenv(f"COVREGRET_{name}", value)
    with pytest.raises(InvalidInputError, match=name):
        load_settings()
