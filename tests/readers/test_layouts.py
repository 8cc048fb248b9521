"""Which columns and rows of a table are data: calendars, codes, totals and long tables."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import covregret
from covregret import InvalidInputError
from covregret.readers.alignment import read_rows
from covregret.readers.options import ReadOptions
from test_files import as_file, written

N = 30
DAYS = pd.date_range("2024-01-20", periods=N, name="date")
WIDE = pd.DataFrame(np.random.default_rng(1).uniform(1, 9, (N, 3)).round(2), DAYS, ["rail", "road", "sea"])
BEST = WIDE.eq(WIDE.min(axis=1), axis=0)
LONG = WIDE.melt(var_name="item", value_name="price", ignore_index=False).reset_index()
LONG["qty"] = BEST.melt()["value"].astype(int)
COUNT = np.arange(N)


def read(table, **options):
    return read_rows({"costs": as_file(table) if isinstance(table, str | bytes) else table}, ReadOptions(**options))


def assert_is_wide(rows, names=("rail", "road", "sea")):
    assert rows.columns == list(names)
    assert np.array_equal(rows.tables["costs"], WIDE)


def codes(rows):
    return {notice.code for notice in rows.notices}


@pytest.fixture(params=["csv", "frame"])
def saved(request):
    return lambda frame: frame.to_csv(index=False) if request.param == "csv" else frame.reset_index(drop=True)


@pytest.mark.parametrize(
    "calendar",
    [
        {"date": DAYS[COUNT // 10], "hour": COUNT % 10},
        {"date": DAYS[COUNT // 10], "Hour Ending": COUNT % 10 + 1},
        {"month": COUNT % 12 + 1, "year": 2020 + COUNT // 12},
        {"Año": 2020 + COUNT // 12, "Mes": COUNT % 12 + 1},
        {"fiscal_year": 2020 + COUNT // 15, "week_no": COUNT % 15 + 1},
        {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day},
        {"ts": 1_700_000_000 + 60 * COUNT},
        {"DateKey": DAYS.strftime("%Y%m%d").astype(int)},
        {"month": [f"{row % 12 + 1:02}.{2020 + row // 12}" for row in COUNT]},
        {"date": DAYS.strftime("%d%b%Y").str.upper()},
        {"date": DAYS.strftime("%Y-%m-%d 06:00 CET")},
        {"date": [f"{day.year}年{day.month}月{day.day}日" for day in DAYS]},
        {"fecha": [f"{day.day} de {'enero' if day.month == 1 else 'febrero'} de 2024" for day in DAYS]},
        {"year": [f"FY{1990 + row}" for row in COUNT]},
    ],
    ids=lambda calendar: "-".join(calendar),
)
def test_a_calendar_is_no_cost_and_puts_the_rows_in_order(saved, calendar):
    assert_is_wide(read(saved(pd.DataFrame(calendar).join(WIDE.reset_index(drop=True))[::-1])))


@pytest.mark.parametrize("name", ["KW", "Week No", "scenario_id", "No"])
def test_a_count_is_no_cost(saved, name):
    assert_is_wide(read(saved(WIDE.assign(**{name: COUNT + 1})[[name, *WIDE]])))


def test_costs_may_have_the_names_of_periods_and_countries(saved):
    frame = pd.DataFrame({"day": [7, 3, 9, 2, 8, 4, 6], "night": [1, 5, 2, 8, 3, 9, 4], "NO": 2.5})
    frame = frame.assign(TS=frame.day / 7, T=[0, 0, 0, 0, 1, 1, 1])
    assert read(saved(frame)).tables["costs"].tolist() == frame.to_numpy().tolist()


def test_rows_are_matched_on_the_year_and_the_week():
    frame = WIDE.assign(year=2024, week=COUNT + 1)
    tables = {"costs": as_file(frame.to_csv(index=False)), "decisions": as_file(frame[::-1].to_csv(index=False))}
    assert np.array_equal(read_rows(tables, ReadOptions()).tables["decisions"], WIDE)


@pytest.mark.parametrize("form", ["%d-%b", "%b %d", "day %j"])
def test_dates_with_no_year_keep_their_order_and_say_so(form):
    rows = read(WIDE.set_axis(DAYS.strftime(form)).to_csv())
    assert_is_wide(rows)
    assert "dates_not_understood" in codes(rows)


def test_seconds_since_1970_meet_times_in_a_zone():
    zoned = WIDE.set_axis(pd.date_range("2024-07-01", periods=N, freq="h", tz="Europe/Berlin"))
    stamped = zoned.set_axis(zoned.index.as_unit("ms").astype("int64").rename("ts"))
    assert np.array_equal(read_rows({"costs": zoned, "decisions": stamped}, ReadOptions()).tables["decisions"], WIDE)


@pytest.mark.parametrize("order", [["date", "item"], ["item", "date"]])
def test_a_long_table_is_turned_wide_whatever_labels_it(saved, order):
    assert_is_wide(read(saved(LONG[[*order, "price"]])))
    assert_is_wide(read(saved(LONG), columns=["price"]))
    assert_is_wide(read(LONG.set_index(order)["price"]))
    weekly = LONG.assign(date=np.tile(COUNT + 1, 3))[[*order, "price"]].rename(columns={"date": "week"})
    assert_is_wide(read(saved(weekly)))
    assert_is_wide(read(saved(weekly.assign(week=45_000 + 7 * weekly.week))))
    coded = LONG.assign(item=np.repeat([1001, 1005, 2040], N))[[*order, "price"]]
    for name in ("sku", "store_id", "product"):
        assert_is_wide(read(saved(coded.rename(columns={"item": name}))), ["1001", "1005", "2040"])


def test_a_long_table_that_leaves_a_doubt_is_refused(saved):
    with pytest.raises(InvalidInputError, match=r"several values.*read\.columns"):
        read(saved(LONG))
    with pytest.raises(InvalidInputError, match="twice"):
        read(saved(pd.concat([LONG, LONG[::N]])[["date", "item", "price"]]))


def test_merged_cells_are_spread_down_and_across():
    indexed = LONG.set_index(["date", "item"])[["price"]].sort_index()
    assert_is_wide(read(written(indexed.to_excel)))
    layered = pd.concat({"Close": WIDE, "Volume": WIDE * 10}, axis=1)
    assert_is_wide(read(written(layered.to_excel), columns=["Close"]))
    bare = "Close,,,Volume,,\nrail,road,sea,rail,road,sea\n" + layered.to_csv(index=False, header=False)
    assert_is_wide(read(bare, columns=["Close"]))


@pytest.mark.parametrize("label", ["Total", "Gesamtergebnis", "All", "Итого", "合計", "YTD", "Max", "Jan Total"])
@pytest.mark.parametrize("index", [DAYS, [f"case {row}" for row in COUNT]], ids=["dated", "named"])
def test_a_row_that_sums_up_is_left_out(label, index):
    frame = WIDE.set_axis(index)
    frame.loc[label] = 99
    for table in (frame, frame.to_csv()):
        assert_is_wide(rows := read(table))
        assert "rows_ignored" in codes(rows)


def test_scenarios_may_be_called_min_mean_and_max():
    assert len(read(WIDE[:4].set_axis(["min", "mean", "high", "shock"])).tables["costs"]) == 4


def test_a_column_is_a_total_only_if_its_figures_are(saved):
    assert_is_wide(read(saved(WIDE.assign(Total=WIDE.sum(axis=1), Average=WIDE.mean(axis=1).round(2)))))
    assert_is_wide(rows := read(saved(WIDE.rename(columns={"sea": "Total"}))), ["rail", "road", "Total"])
    assert codes(rows) == {"looks_like_total"}


def test_a_long_archive_drops_its_totals_and_says_what_it_assumed():
    expected = covregret.from_archive(WIDE, BEST).regret
    totals = LONG.groupby("date", as_index=False)[["price", "qty"]].sum().assign(item="Total")
    for content in (pd.concat([LONG, totals]).to_csv(index=False), written(LONG.set_index("date").to_parquet)):
        assert covregret.from_archive(archive=as_file(content)).regret.estimate == pytest.approx(expected.estimate)
    report = covregret.from_archive(archive=as_file(LONG.rename(columns={"qty": "booked"}).to_csv(index=False)))
    assert "'booked' as the decision" in report.warnings[0].message


def test_a_header_may_hold_codes_or_stand_in_a_comment_or_over_a_rule():
    coded = WIDE.set_axis(["1001", "1005", "17"], axis=1).set_axis(pd.Index(COUNT + 1, name="week"))
    assert_is_wide(read(coded.to_csv()), coded.columns)
    assert_is_wide(read(written(lambda stream: np.savetxt(stream, WIDE, header="rail road sea"))))
    head, _, body = WIDE.to_csv(sep="|").partition("\n")
    assert_is_wide(read(f"{head}\n-----+----+----+---\n{body}(30 rows)\n"))


def test_periods_across_the_top_are_pointed_out():
    assert "looks_transposed" in codes(read(WIDE.T.to_csv()))


@pytest.mark.parametrize(
    "content", ["a,b\n1.5,2\n,\n3.5,4\n", "a\n" + "1.5\n" * 30_000 + "\n2.5\n"], ids=["wide", "large"]
)
def test_a_blank_row_that_no_label_accounts_for_is_pointed_out(content):
    assert "rows_ignored" in codes(read(content))


@pytest.mark.parametrize(
    ("content", "says"), [("Menge\n1.200\n950\n", r"read\.decimal"), ("a,b\n5%,1\n4,2\n", "percentages")]
)
def test_numbers_written_in_two_ways_are_refused(content, says):
    with pytest.raises(InvalidInputError, match=says):
        read(content)


def test_a_dash_with_a_currency_is_zero():
    assert read("a,b\n$ -,$2.50\n$1.25,$-\n").tables["costs"].tolist() == [[0, 2.5], [1.25, 0]]


@pytest.mark.parametrize("words", [("t", "f"), ("Y", "N"), ("ja", "nein"), ("yes", "no")])
@pytest.mark.parametrize("index", [True, False])
def test_decisions_may_be_words(words, index):
    content = BEST.map(lambda chosen: words[not chosen]).to_csv(index=index)
    assert np.array_equal(read_rows({"decisions": as_file(content)}, ReadOptions()).tables["decisions"], BEST)


def test_cells_formatted_as_percentages_are_never_divided_again():
    book = openpyxl.Workbook()
    for row in (["a"], [0.05], [0.02]):
        book.active.append(row)
    assert read(written(book.save), percent=True).tables["costs"].tolist() == [[0.0005], [0.0002]]
    book.active["A2"].number_format = "0.0%"
    with pytest.raises(InvalidInputError, match="already"):
        read(written(book.save), percent=True)


@pytest.mark.usefixtures("no_proxy")
@pytest.mark.parametrize(
    "table",
    [
        {"rail": WIDE.rail, "road": WIDE.road[::-1], "sea": WIDE.sea},
        [row[::step] for (_, row), step in zip(WIDE.iterrows(), [1, -1] * 15, strict=True)],
        WIDE.to_records(),
        WIDE.set_axis(DAYS.astype(str)).to_records(),
    ],
    ids=["columns", "rows", "records", "records with text"],
)
def test_series_and_records_keep_their_labels_here_and_through_the_client(server, table):
    with covregret.Client(server.url) as client:
        for door in (covregret, client):
            assert door.from_archive(table, BEST[::-1]).covariance.estimate == pytest.approx(
                sum(np.cov(WIDE[name], BEST[name], ddof=0)[0, 1] for name in WIDE)
            )
