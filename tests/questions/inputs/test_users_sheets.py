"""Slips in the sheets of a buyer, a planner and a desk, each of which once gave a plausible wrong figure."""

import json
import re
import shlex

import numpy as np
import pandas as pd
import pytest

import covregret
from covregret import InvalidInputError, ShapeMismatchError
from covregret.cli.main import main
from oracles import codes

WEEKS = ["2024-01-15", "2024-01-22", "2024-01-29"]
RATES = pd.DataFrame(
    [(week, lane, *offer) for week in WEEKS for lane in ("north", "south") for offer in [("p", 10), ("q", 13)]],
    columns=["week", "lane", "carrier", "rate"],
)
# Each week overpays 3 on 5 loads.
BOOKED = pd.DataFrame(
    [(week, *line) for week in WEEKS for line in [("north", "p", 4), ("south", "q", 5)]],
    columns=["week", "lane", "carrier", "loads"],
)


def with_cell(frame, row, column, cell):
    frame = frame.astype({column: object})
    frame.loc[row, column] = cell
    return frame


@pytest.fixture
def files(tmp_path):
    def write(*frames):
        paths = [tmp_path / f"{at}.xlsx" for at in range(len(frames))]
        for frame, path in zip(frames, paths, strict=True):
            frame.to_excel(path, index=False)
        return paths

    return write


@pytest.fixture
def shell(monkeypatch, capsys):
    def run(*words):
        monkeypatch.setattr("sys.argv", ["covregret", *map(str, words)])
        try:
            main()
        except SystemExit as stop:
            return str(stop.code)
        return capsys.readouterr().out

    return run


def overpaid(paths, **more):
    return covregret.from_taken(*paths, problem=covregret.Sourcing(groups="lane"), **more)


@pytest.mark.parametrize("cell", ["n/a", "#REF!", "#N/A", "?"])
def test_a_volume_that_is_not_known_is_not_zero(files, cell):
    paths = files(RATES, with_cell(BOOKED, 3, "loads", cell))
    with pytest.raises(InvalidInputError, match=f"'{re.escape(cell)}' at row '2024-01-22'.*south / q"):
        overpaid(paths)
    assert overpaid(paths, read={"missing": "zero"}).total == pytest.approx(-30)


def test_nor_is_it_in_a_wide_sheet_or_beside_the_rates(files, shell):
    costs, taken = files(pd.DataFrame({"a": [1, 4], "b": [3, 2]}), pd.DataFrame({"a": [1, "n/a"], "b": [3, 7]}))
    with pytest.raises(InvalidInputError, match="'n/a'"):
        covregret.from_taken(costs, taken)
    (both,) = files(with_cell(RATES.merge(BOOKED, how="left"), 3, "loads", "n/a"))
    assert "taken has 'n/a'" in shell("taken", both, "--groups", "lane")


@pytest.mark.parametrize("cell", [None, "-"])
def test_an_empty_volume_is_zero(files, cell):
    assert overpaid(files(RATES, with_cell(BOOKED, 3, "loads", cell))).total == pytest.approx(-30)


@pytest.mark.parametrize(
    ("rates", "code"),
    [
        (with_cell(RATES, 2, "rate", "#REF!"), "missing_code"),
        (with_cell(RATES, 2, "lane", None), "offers_may_be_missing"),
        (with_cell(RATES, 2, "lane", "suoth"), "offers_may_be_missing"),
    ],
)
def test_a_rate_that_drops_out_is_warned_of(files, rates, code):
    assert code in codes(overpaid(files(rates, BOOKED)))
    assert code not in codes(overpaid(files(with_cell(RATES, 2, "rate", "#N/A"), BOOKED)))


@pytest.mark.parametrize(
    ("heading", "usual", "mark"),
    [
        ("status", "delivered", "Cancelled"),
        ("note", None, "VOID - rebooked"),
        ("is_cancelled", False, True),
        ("Storniert", "nein", "ja"),
    ],
)
def test_a_cancelled_booking_is_warned_of_and_the_remedy_works(files, heading, usual, mark):
    booked = with_cell(BOOKED.assign(**{heading: usual}), 3, heading, mark)
    read = {"tables": {"taken": {"columns": ["loads"]}}}
    (found,) = [each for each in overpaid(files(RATES, booked), read=read).warnings if each.code == "cancelled_lines"]
    assert "1 line" in found.message and "2024-01-22" in found.message and heading in found.message
    for mended in (booked.drop(3), with_cell(booked, 3, "loads", 0)):
        assert "cancelled_lines" not in codes(overpaid(files(RATES, mended), read=read))


def test_a_cancelled_booking_is_warned_of_in_one_sheet_of_rates_and_volumes(files):
    both = RATES.merge(BOOKED.assign(status=["booked"] * 5 + ["cancelled"]), how="left")
    (sheet,) = files(both)
    assert "cancelled_lines" in codes(overpaid([], archive=sheet))


def test_a_column_of_several_currencies_is_warned_of(files):
    reply = overpaid(files(RATES.assign(currency=["EUR", "PLN"] * 6), BOOKED))
    assert "currencies_mixed" in codes(reply) and "Look at" not in str(reply)


@pytest.mark.parametrize(
    ("names", "mixed"), [("rail (EUR),road (USD)", True), ("rail (EUR),road (€)", False), ("EUR,USD", False)]
)
def test_headings_in_several_currencies_are_warned_of(tmp_path, names, mixed):
    (tmp_path / "rates.csv").write_text(f"{names}\n1,2\n4,3\n", "utf-8")
    assert ("currencies_mixed" in codes(covregret.from_problem({"kind": "sourcing"}, tmp_path / "rates.csv"))) == mixed


def test_other_headings_in_another_order_are_matched_by_their_entries(files):
    booked = pd.concat([BOOKED.assign(carrier="p"), BOOKED.assign(carrier="q")])
    booked = booked[["week", "carrier", "lane", "loads"]].set_axis(["week", "haulier", "corridor", "loads"], axis=1)
    assert overpaid(files(RATES, booked)).total == pytest.approx(-3 * 3 * (4 + 5))


@pytest.mark.parametrize(
    ("booked", "names"),
    [
        (BOOKED.rename(columns={"carrier": "haulier"}), ["lane", "haulier"]),
        (pd.concat([BOOKED.assign(loads=1)] * 5).rename(columns={"carrier": "haulier"}), ["lane", "haulier"]),
        (pd.concat([(pd.to_datetime(BOOKED.week) + pd.Timedelta("2D")).rename("date"), BOOKED], axis=1), ["week"]),
    ],
)
def test_the_shells_remedy_for_other_headings_or_dates_works(files, shell, booked, names):
    line = ["taken", *files(RATES, booked), "--groups", "lane"]
    remedy = re.search("--read '.*?'", shell(*line))[0].replace('["NAME"]', json.dumps(names))
    assert "overpaid 45 in all" in shell(*line, *shlex.split(remedy))


def test_bookings_that_all_fall_midweek_are_not_told_to_drop_rows(files):
    with pytest.raises(ShapeMismatchError, match="3 of its 3 periods cannot be priced") as refusal:
        overpaid(files(RATES, BOOKED.assign(week=pd.to_datetime(BOOKED.week) + pd.Timedelta("2D"))))
    assert "drop_rows" not in str(refusal.value)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(("constraint", "column"), [("n", "n"), ("labour_hours", "labour hours")])
def test_known_reaches_the_constraint_that_it_names(tmp_path, files, constraint, column, dated):
    (model := tmp_path / "plan.lp").write_text(f"Minimize\nOBJ: a + b\nSubject To\n{constraint}: a + b >= 50\nEnd\n")
    costs = pd.DataFrame({"week": WEEKS, "a": [10, 10, 10], "b": [20, 20, 6]})
    known = pd.DataFrame({"week": WEEKS, column: [1, 2, 3], "note": list("xxx")})
    costs, known = files(costs, known if dated else known[[column]])
    reply = covregret.from_problem(model, costs, known=known)
    assert reply.regret.estimate == pytest.approx(-4 * 3 / 3)
    assert any("read.tables.known.columns" in warning.message for warning in reply.warnings) == dated


def test_previous_weights_never_pass_unread():
    returns = np.array([[0.03, 0.01], [0.0, 0.02]])
    with pytest.raises(InvalidInputError, match="no effect alone"):
        covregret.from_problem(covregret.Portfolio(previous=0.5), returns)
    free = {"kind": "portfolio", "risk_aversion": 0, "trading_cost": 0, "previous": "held"}
    with pytest.raises(InvalidInputError, match="'held'"):
        covregret.from_problem(free, returns)
    assert covregret.from_taken(returns, [[1, 0], [1, 0]], problem=free, known={"held": [0.5, 0.2]}).total == (
        pytest.approx(-0.02)
    )
