"""to_frame, plot and save."""

import csv
import json
import sys

import pandas as pd
import pytest
from matplotlib.figure import Figure

import covregret
from covregret import questions

PICK = {"kind": "sourcing", "demand": 1}
DAYS = pd.to_datetime(["2024-01-03", "2024-01-01", "2024-01-04", "2024-01-02"])
COSTS = pd.DataFrame({"=rail()": [1, 5, 1, 2], "road": [4, 3, 6, 4]}, DAYS)


@pytest.mark.parametrize("question", questions.by_function().values(), ids=questions.by_function())
def test_every_result_is_a_frame_and_a_figure(question):
    reply = question.answer(question.example)
    assert len(reply.to_frame())
    assert isinstance(figure := reply.plot(), Figure) and figure.axes


def test_frames_carry_the_users_labels_here_and_from_a_server(server, no_proxy):
    with covregret.Client(server.url) as client:
        for door in (covregret, client):
            reply = door.from_problem(PICK, COSTS, return_periods=True, return_decisions=True)
            cheapest, lost = COSTS.eq(COSTS.min(axis=1), axis=0), COSTS["=rail()"] - COSTS.min(axis=1)
            assert reply.to_frame("decisions").to_dict() == cheapest.astype(float).to_dict()
            assert reply.to_frame("periods").loss.to_dict() == lost.to_dict()
            assert reply.to_frame()["mean"].to_dict() == COSTS.mean().to_dict()
        client.create_monitor("framed", problem={"A_eq": [[1, 1]], "b_eq": [1], "lower": 0})
        monitor = client.append("framed", costs=COSTS, taken=cheapest)
        assert monitor.to_frame().loss["taken"] == 0 and "4 rows of 2 columns" in str(monitor.overall)
        assert client.monitor_rows("framed").to_frame().road.sum() == COSTS.road.sum()
        assert "framed" in client.monitors().to_frame().index
        client.delete_monitor("framed")


def test_each_kind_of_file_is_saved(tmp_path):
    reply = covregret.from_problem(PICK, COSTS)
    for name, start in {"a.html": b"<!doctype", "a.PNG": b"\x89PNG", "a.svg": b"<?xml", "a.json": b"{"}.items():
        reply.save(str(tmp_path / name))
        assert (tmp_path / name).read_bytes().startswith(start)
    assert json.loads((tmp_path / "a.json").read_text())["regret"]["estimate"] == -0.5


def test_a_name_stays_text_in_csv_and_a_number_stays_a_number(tmp_path, monkeypatch):
    names = ["=1+1", "+a", "-b", "@c", "plain"]
    reply = covregret.inspect({name: [-1, -3] for name in names})
    monkeypatch.setitem(sys.modules, "pandas", None)
    reply.save(tmp_path / "a.csv")
    _, *rows = csv.reader((tmp_path / "a.csv").read_text("utf-8-sig").splitlines())
    assert rows == [[name if name == "plain" else f"'{name}", "-2.0"] for name in names]
    with pytest.raises(covregret.UnsupportedError, match="pip install pandas"):
        reply.to_frame()


@pytest.mark.parametrize(
    ("name", "table", "says"),
    [
        ("a.pdf", None, r"\.html"),
        ("a.csv", "periods", "return_periods"),
        ("a.csv", "nonsense", "use one of 'items'"),
        ("a.png", "items", r"\.csv"),
        ("absent/a.csv", None, "cannot be written"),
    ],
)
def test_what_cannot_be_saved_says_why(tmp_path, name, table, says):
    with pytest.raises(covregret.InvalidInputError, match=says):
        covregret.from_problem(PICK, COSTS).save(tmp_path / name, table)
