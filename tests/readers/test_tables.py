import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import covregret
from covregret.readers.formats.json_body import parse_json
from oracles import BEST, COSTS, PICK_ONE, codes

DAYS = ["2024-03-01", "2024-03-02", "2024-03-13", "2024-03-14"]


def labelled(rows, index, columns=("rail", "road")):
    return {"index": list(index), "columns": list(columns), "data": rows}


@pytest.mark.parametrize("orient", ["columns", "split", "records", "values"])
def test_each_form_that_pandas_writes(orient):
    costs, best = (pd.DataFrame(rows, pd.to_datetime(DAYS), ["rail", "road"]) for rows in (COSTS, BEST))
    if orient != "values":
        best = best[["road", "rail"]].astype(bool)
    if orient in ("columns", "split"):
        best = best[::-1]
    sent = (parse_json(frame.to_json(orient=orient, date_format="iso").encode()) for frame in (costs, best))
    assert covregret.from_archive(*sent).covariance.estimate == -0.875


@pytest.mark.parametrize(
    "spelled",
    [
        ["01.03.2024", "02.03.2024", "13.03.2024", "14.03.2024"],
        ["3/1/2024", "3/2/2024", "3/13/2024", "3/14/2024"],
        ["1 Mar 2024", "March 2, 2024", "13-MAR-24", "Thu, 14 März 2024"],
        [20240301, 20240302, 20240313, 20240314],
        [1709251200000, 1709337600000, 1710288000000, 1710374400000],
        [f"{day}T00:00:00.000Z" for day in DAYS],
        [f"{day.replace('-', '/')} 12:00 AM" for day in DAYS],
    ],
)
def test_dates_match_as_dates(spelled):
    best = labelled(BEST[::-1], spelled[::-1], [" RAIL", "Road"])
    assert covregret.from_archive(labelled(COSTS, DAYS), best).covariance.estimate == -0.875


def test_day_and_month_are_never_guessed():
    costs = labelled([[1, 2], [2, 1]], ["2024-01-02", "2024-02-01"])
    best = labelled([[1, 0], [0, 1]], ["02/01/2024", "01/02/2024"])
    with pytest.raises(covregret.InvalidInputError, match="day_first"):
        covregret.from_archive(costs, best)
    assert covregret.from_archive(costs, best, read={"day_first": True}).covariance.estimate == -0.5


def test_labels_repeat_only_in_step():
    hours = ["1", "2", "2", "3"]
    assert covregret.from_archive(labelled(COSTS, hours), labelled(BEST, hours)).n == 4
    with pytest.raises(covregret.ShapeMismatchError, match="'2' repeats"):
        covregret.from_archive(labelled(COSTS, hours), labelled(BEST, hours[::-1]))


def test_a_row_with_no_partner_is_a_missing_row():
    costs, best = labelled([*COSTS, [9, 9]], "abcdx"), labelled([[1, 1], *BEST], "yabcd")
    with pytest.raises(covregret.ShapeMismatchError, match=r"'y'.*drop_rows"):
        covregret.from_archive(costs, best)
    report = covregret.from_archive(costs, best, read={"missing": "drop_rows"})
    assert (report.n, report.covariance.estimate) == (4, -0.875)
    assert "rows_dropped" in codes(report)


def test_returns_are_taken_in_time_order_across_holidays_but_not_across_gaps():
    prices = [[100, 100], [None, None], [110, 100], [99, 105], [None, 105], [50, 50], [55, 50]]
    days = [f"2024-01-0{day}" for day in range(1, 8)]
    read = {"from_prices": True, "missing": "drop_rows"}
    report = covregret.from_problem(PICK_ONE, labelled(prices[::-1], days[::-1]), read=read, return_decisions=True)
    assert [column.mean for column in report.contributions] == approx([0.1 / 3, 0.05 / 3])
    assert report.decisions == [[0, 1], [1, 0], [0, 1]]


@pytest.mark.parametrize("best", [[[9, 9], [0, 1], [1, 0]], labelled([[0, 1], [1, 0]], "bc")])
def test_other_tables_lose_their_first_row_to_returns(best):
    prices = labelled([[100, 100], [110, 100], [99, 105]], "abc")
    assert covregret.from_archive(prices, best, read={"from_prices": True}).regret.estimate == approx(-0.05)


def test_options_for_one_table():
    costs = {"rail": [1, 2, 1, 4], "sea": [0, 0, 0, 0], "road": [3, 1, 4, 3]}
    read = {"percent": True, "tables": {"costs": {"columns": ["rail", "road"]}, "decisions": {"percent": True}}}
    assert covregret.from_archive(costs, np.multiply(BEST, 100), read=read).regret.estimate == approx(-0.005)


@pytest.mark.parametrize(
    ("costs", "words"),
    [
        ([[1, 2], [None, 1]], r"row 2 \(index 1\), column 1.*drop_rows"),
        (labelled([[1, 2], [1, float("nan")]], "ab"), "row 'b', column 'road'"),
        ([[1, 2], [10**400, 1]], "enormous"),
        ([[1, 2], [1e200, 1]], "enormous"),
        ([[1, 2], ["3", 1]], "'3' at row 2"),
        ([[1, 2], [True, 1]], "'True' at row 2"),
        ([[1, 2], [[2], 1]], "nested"),
        ([[1, 2], [1]], "different lengths"),
        ({"rail": [1, 2], "road": [1]}, "different lengths"),
        ({"rail": [1, 2], "sea": [2, 1]}, "'road'.*'sea'"),
        (labelled([[1, 2], [2, 1]], "ab", ["rail", "rail"]), "twice"),
        ([[1, 2], [2, 1], [3, 3]], "3 rows"),
        ([], "empty"),
        ("costs.csv", "should be a table"),
    ],
)
def test_a_bad_table_is_refused_by_row_and_column(costs, words):
    with pytest.raises(covregret.CovregretError, match=words):
        covregret.from_archive(costs, {"rail": [1, 0], "road": [0, 1]})


def plain(value):
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    return value.tolist() if isinstance(value, np.ndarray) else value


def test_the_quick_json_parser_agrees_with_the_standard_one(random):
    def value(depth):
        kind = random.integers(8 if depth else 4)
        if kind < 4:
            return [1.5, -2, 3, random.choice([None, True, "[", "\\u005b", "x", 7, 7, 7])][kind]
        if kind == 4:
            return {str(random.choice(["a", "b[", "index"])): value(depth - 1) for _ in range(2)}
        return [value(depth - 1) for _ in range(random.choice([0, 1, 2, 2, 2]))]

    for _ in range(3000):
        document = {"costs": [[value(1), value(0)], [value(0), value(1)]], "other": value(3)}
        assert plain(parse_json(json.dumps(document).encode())) == document


@pytest.mark.parametrize(
    "body", [b'{"a": 1, "a": 2}', b'[{"a": 1, "a": 2}]', b'"\\ud800"', b"[" * 100_000, b"\xff", b""]
)
def test_json_that_cannot_be_trusted_is_malformed(body):
    with pytest.raises(covregret.MalformedError):
        parse_json(body)
