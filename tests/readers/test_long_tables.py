"""Long, turned and folded tables. Where a message offers a remedy, the test applies it."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.readers.alignment import read_rows
from covregret.readers.long_archive import read_long_archive
from covregret.readers.options import ReadOptions
from test_files import as_file

DAYS = ["2024-03-14", "2024-03-15", "2024-03-16"]
LOG = "date,item,quantity\n2024-04-01,loaf,9\n2024-04-02,loaf,7\n2024-04-02,tart,2\n2024-04-03,loaf,8\n"


def read(options=None, **tables):
    sent = {field: as_file(table) if isinstance(table, str) else table for field, table in tables.items()}
    return read_rows(sent, ReadOptions(**options or {}))


def codes(rows):
    return [notice.code for notice in rows.notices]


def long_text(header, *keys, step=1):
    """Every combination of the keys, with the values 0.5, 1.5 and so on."""
    lines = [",".join(map(str, [*parts, at + 0.5])) for at, parts in enumerate(product(*keys))]
    return "\n".join([header, *lines[::step]])


def counting(rows, columns):
    return (np.arange(rows * columns).reshape(rows, columns) + 0.5).tolist()


@pytest.mark.parametrize("step", [1, -1])
def test_a_period_in_three_columns_is_put_in_time_order(step):
    text = long_text(
        "Date,Delivery Hour,Delivery Interval,Hub,Price", DAYS, range(1, 12), range(1, 13), "EW", step=step
    )
    rows = read(costs=text)
    assert rows.tables["costs"][:, ::step].tolist() == counting(3 * 11 * 12, 2)
    assert (rows.label(1), codes(rows)) == ("2024-03-14 #1_02", [])


@pytest.mark.parametrize(
    ("header", "keys", "names"),
    [
        ("date,node,price", [[70412, 70988]], ["70412", "70988"]),
        ("date,store,item,sales", [[1, 2], [7, 9]], ["1 / 7", "1 / 9", "2 / 7", "2 / 9"]),
        ("date,bus,part,price", [[5, 8], ["all", "loss"]], ["5 / all", "5 / loss", "8 / all", "8 / loss"]),
    ],
)
def test_items_may_be_numbers_and_take_several_columns(header, keys, names):
    text = long_text(header, DAYS, *keys)
    frame = pd.DataFrame([line.split(",") for line in text.split()[1:]], columns=header.split(","))
    frame = frame.astype({frame.columns[1]: int, frame.columns[-1]: float})
    for table in (text, frame, frame.set_index(list(frame.columns[:-1]))):
        rows = read(costs=table)
        assert (rows.columns, rows.tables["costs"].tolist()) == (names, counting(3, len(names)))


def test_a_column_that_only_describes_an_item_is_no_part_of_it():
    rows = read(costs=long_text("date,sector,firm,price", DAYS, ["oil,BP", "oil,ENI", "food,ABF"]))
    assert rows.item_columns == {"firm": ["BP", "ENI", "ABF"]}


def test_repeated_periods_warn_and_the_remedy_works():
    text = long_text("date,hub,volume,price", DAYS, ["east,1.5", "west,2.5"])
    assert "periods_repeat" in codes(read(costs=text))
    rows = read({"item": "hub", "columns": ["price"]}, costs=text)
    assert (rows.tables["costs"].tolist(), codes(rows)) == (counting(3, 2), [])


def test_stated_headings_overrule_the_guess():
    text = long_text("date,shift,site,price", DAYS, [1, 2], "ab")
    assert len(read(costs=text).columns) == 4
    assert read({"period": ["date", "shift"]}, costs=text).tables["costs"].tolist() == counting(6, 2)
    with pytest.raises(InvalidInputError, match=r"twice.*read\.item"):
        read({"item": ["site"], "columns": ["price"]}, costs=text)
    with pytest.raises(InvalidInputError, match=r"'sight'.*choose from.*'site'"):
        read({"item": ["sight"]}, costs=text)
    assert len(read({"item": ["site", "shift"]}, costs=text).columns) == 4


def test_absent_quantities_are_zero_and_absent_costs_are_not():
    rows = read(demand=LOG)
    assert (rows.tables["demand"].tolist(), codes(rows)) == ([[9, 0], [7, 2], [8, 0]], ["zeros_assumed"])
    stated = read({"missing": "zero"}, demand=LOG)
    assert (stated.tables["demand"].tolist(), codes(stated)) == ([[9, 0], [7, 2], [8, 0]], [])
    for options, field in [({"missing": "error"}, "demand"), ({}, "costs"), ({"missing": "zero"}, "costs")]:
        with pytest.raises(InvalidInputError, match="no value"):
            read(options, **{field: LOG})
    assert read({"tables": {"costs": {"missing": "zero"}}}, costs=LOG).tables["costs"][0].tolist() == [9, 0]


def test_two_files_are_matched_by_their_item_headings():
    costs = long_text("Week,Lane,Carrier,Rate", DAYS, ["north", "south"], ["Ash", "Elm"])
    booked = f"Week,carrier,lane,Loads\n{DAYS[0]},Elm,north,4\n{DAYS[2]},Ash,south,6\n"
    with pytest.raises(ShapeMismatchError, match=DAYS[1]):
        read(costs=costs, decisions=booked)
    rows = read({"missing": "zero"}, costs=costs, decisions=booked)
    assert rows.tables["decisions"].tolist() == [[0, 4, 0, 0], [0, 0, 0, 0], [0, 0, 6, 0]]
    assert rows.item_columns == {"Lane": ["north", "north", "south", "south"], "Carrier": ["Ash", "Elm"] * 2}
    with pytest.raises(ShapeMismatchError, match="Elk"):
        read({"missing": "zero"}, costs=costs, decisions=booked.replace("Elm", "Elk"))


def test_an_archive_takes_several_period_and_item_columns():
    text = long_text("Date,Hour,Lane,Carrier,Loads,Rate", DAYS, [1, 2], ["north", "south"], ["Ash,3", "Elm,4"])
    costs, decisions = read_long_archive(as_file(text), ReadOptions())
    assert (costs.values.tolist(), decisions.values.tolist()) == (counting(6, 4), [[3, 4, 3, 4]] * 6)
    assert (list(costs.item_columns), costs.notices) == (["Lane", "Carrier"], [])


@pytest.mark.parametrize("periods", ["W0,W1,W2", "d_1,d_2,d_3", ",".join(DAYS)])
def test_periods_that_run_across_warn_and_can_be_turned(periods):
    text = f"store,item,{periods}\nx,loaf,1,5,3\nx,tart,4,2,6\ny,loaf,7,9,8\n"
    assert "looks_transposed" in codes(read(demand=f"Product_Code,{periods}\nK0,1,5,3\nK1,4,2,6\n"))
    with pytest.raises(InvalidInputError, match=r"read\.transpose"):
        read(demand=text)
    rows = read({"transpose": True, "columns": ["y / loaf", "x / loaf"]}, demand=text)
    assert (rows.tables["demand"].tolist(), codes(rows)) == ([[7, 1], [9, 5], [8, 3]], [])
    assert rows.label(0) == periods.split(",")[0]


def test_columns_that_never_overlap_are_named():
    text = "date,item,price\n{0},a,1\n{0},old,2\n{1},a,3\n{1},new,4\n{2},a,5\n{2},new,6".format(*DAYS)
    with pytest.raises(InvalidInputError, match=r"read\.columns.*'old', 'new'"):
        read({"missing": "drop_rows"}, costs=text)
    assert read({"missing": "drop_rows", "columns": ["a", "new"]}, costs=text).tables["costs"].tolist() == [
        [3, 4],
        [5, 6],
    ]


@pytest.mark.parametrize("start", ["2024-03-29", "2024-10-25"])
@pytest.mark.parametrize("spelling", [None, "%d.%m.%Y %H:%M", "%Y-%m-%dT%H:%M%z"])
def test_folding_keeps_the_local_days_on_which_the_clocks_stay(start, spelling):
    end = pd.Timestamp(start) + pd.Timedelta(days=4)
    times = pd.date_range(start, end, freq="30min", tz="Europe/Berlin", inclusive="left")
    prices = pd.Series(times.day * 100 + times.hour + times.minute / 60, times, name="price").rename_axis("time")
    table = prices.to_csv(date_format=spelling) if spelling else prices
    with pytest.raises(InvalidInputError, match=r"more or fewer intervals.*drop_rows"):
        read({"fold": "day"}, costs=table)
    rows = read({"fold": "day", "missing": "drop_rows"}, costs=table)
    days = times.day.unique()[[0, 1, 3]]
    assert rows.tables["costs"].tolist() == [[day * 100 + half / 2 for half in range(48)] for day in days]
    assert (rows.columns[:2], rows.label(0)) == (["00:00", "00:30"], start)


@pytest.mark.parametrize("hours", [range(1, 25), [f"{hour:02}:00" for hour in range(1, 25)]])
def test_folding_one_item_of_a_long_table_by_hour_ending(hours):
    text = long_text("date,hour,hub,price", DAYS, hours, "EW")
    with pytest.raises(InvalidInputError, match=r"choose one with read\.columns"):
        read({"fold": "day"}, costs=text)
    rows = read({"fold": "day", "columns": ["W"]}, costs=text, decisions=np.ones((3, 24)))
    assert rows.tables["costs"].tolist() == np.array(counting(72, 2))[:, 1].reshape(3, 24).tolist()
