"""Sheets that can be read, but not as their writer meant, get the right figure, a warning or a refusal."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from test_users_sheets import BOOKED, RATES, WEEKS, overpaid, with_cell

import covregret
from covregret import InvalidInputError, MalformedError
from oracles import codes

BATTERY = covregret.Storage(capacity=2, power=1)
HOURS = pd.date_range("2024-05-01", periods=96, freq="h")
PRICES = pd.DataFrame(
    {"time": HOURS, "price": np.select([HOURS.hour.isin([3, 4]), HOURS.hour.isin([18, 19])], [10, 90], 50)}
)
# The best trades. A day without them would lose 160.
TRADES = pd.DataFrame({"time": HOURS, "mwh": np.sign(50.0 - PRICES.price)})
DOUBTS = {"cancelled_lines", "columns_assumed", "columns_doubtful", "lines_repeat", "looks_like_no_offer"}


def traded(prices, trades, **read):
    return covregret.from_taken(prices, trades, problem=BATTERY, read={"fold": "day", **read})


@pytest.mark.parametrize(
    "trades",
    [
        TRADES[TRADES.mwh != 0],
        pd.concat([TRADES[TRADES.mwh != 0], pd.DataFrame({"time": HOURS[[6, 7]], "mwh": [-1, 1]})]),
        pd.concat([with_cell(TRADES, 27, "mwh", 0.5).infer_objects(), TRADES[27:28].assign(mwh=0.5)]),
    ],
    ids=["only the hours traded", "a day with more trades", "two fills"],
)
def test_a_log_of_trades_is_folded_into_the_intervals_of_the_prices(trades):
    reply = traded(PRICES, trades)
    assert reply.total == pytest.approx(0, abs=1e-9) and reply.objective_taken == pytest.approx(-160)


def test_a_trade_between_the_intervals_is_refused_unless_its_day_is_left_out():
    between = pd.DataFrame({"time": [pd.Timestamp("2024-05-02 03:30")], "mwh": [1.0]})
    with pytest.raises(InvalidInputError, match="2024-05-02T03:30"):
        traded(PRICES, pd.concat([TRADES, between]))
    odd_day = pd.concat([PRICES, between.set_axis(PRICES.columns, axis=1)])
    assert traded(odd_day, pd.concat([TRADES, between]), missing="drop_rows").n == 3


def test_tables_in_two_time_zones_are_cut_into_the_same_days():
    local = pd.date_range("2024-03-29", "2024-04-02 23:00", freq="h", tz="Europe/Berlin")
    prices = pd.DataFrame({"time": local, "price": np.random.default_rng(0).normal(50, 20, len(local))})
    policies = {"perfect": {"predicted_costs": prices.assign(time=local.tz_convert("UTC"))}}
    reply = covregret.compare(prices, policies, problem=BATTERY, read={"fold": "day", "missing": "drop_rows"})
    assert reply.n == 4 and reply.policies[0].regret.estimate == pytest.approx(0, abs=1e-9)


def test_a_twelve_hour_clock_in_a_column_of_its_own_is_folded():
    prices = pd.DataFrame({"date": HOURS.strftime("%F"), "time": HOURS.strftime("%I:%M %p"), "price": PRICES.price})
    assert traded(prices.sort_values(["date", "time"]), TRADES).total == pytest.approx(0, abs=1e-9)


def test_columns_that_are_no_successive_intervals_are_warned_of():
    days = pd.DataFrame(PRICES.price.to_numpy().reshape(4, 24), columns=[f"Hour {hour + 1}" for hour in range(24)])
    for table in (days[sorted(days)], days.assign(Baseload=50), PRICES.assign(other=PRICES.price + 1)):
        assert "columns_doubtful" in codes(covregret.from_problem(BATTERY, table))
    for table in (days, days.iloc[:, 2:4].set_axis(["night", "day"], axis=1), days.to_numpy()):
        assert "columns_doubtful" not in codes(covregret.from_problem(BATTERY, table))


@pytest.mark.parametrize(
    ("rates", "booked", "code"),
    [
        (with_cell(RATES, 1, "rate", 0).infer_objects(), BOOKED, "looks_like_no_offer"),
        (with_cell(RATES.assign(status="valid"), 0, "status", "Expired"), BOOKED, "cancelled_lines"),
        (RATES.assign(rate=RATES.rate.astype(str) + " EUR/load", days=RATES.rate / 4), BOOKED, "columns_doubtful"),
        (RATES, BOOKED.assign(loads=BOOKED.loads.astype(str) + " FTL", weight=20.5), "columns_doubtful"),
        (RATES, BOOKED.rename(columns={"loads": "amount_eur"}), "columns_doubtful"),
        (RATES, BOOKED.assign(booking_id=list("abcdef")).iloc[[0, *range(6)]], "lines_repeat"),
        (RATES, pd.concat([BOOKED, BOOKED]), "lines_repeat"),
        (RATES, BOOKED.iloc[[0, *range(6)]], None),
        (RATES, BOOKED.assign(status="Not cancelled"), None),
    ],
)
def test_a_line_or_a_column_that_may_mean_something_else_is_warned_of(tmp_path, rates, booked, code):
    rates.to_csv(tmp_path / "rates.csv", index=False)
    booked.to_csv(tmp_path / "booked.csv", index=False)
    assert DOUBTS & set(codes(overpaid([tmp_path / "rates.csv", tmp_path / "booked.csv"]))) == {code} - {None}


def test_two_spellings_of_a_lane_are_warned_of():
    def respelled(frame):
        return frame.assign(lane=frame.lane + np.where(frame.carrier == "p", "-1", " - 1"))

    assert "kept apart" in str(overpaid([respelled(RATES), respelled(BOOKED)]))


def test_a_lane_may_be_an_origin_and_a_destination_among_many():
    places = pd.MultiIndex.from_product([WEEKS, *map(list, ("abcde", "vwxyz", "pqrs"))])
    rates = places.to_frame(index=False, name=["week", "from", "to", "carrier"])
    rates["rate"] = np.random.default_rng(0).uniform(10, 20, len(rates))
    booked = rates[::3].assign(loads=2).drop(columns="rate")
    excess = rates.rate - rates.groupby(["week", "from", "to"]).rate.transform("min")
    reply = covregret.from_taken(rates, booked, problem=covregret.Sourcing(groups="from,to"))
    assert reply.total == pytest.approx(-2 * excess[::3].sum()) and not DOUBTS & set(codes(reply))
    assert "columns_assumed" in codes(covregret.from_taken(rates, booked, problem=covregret.Sourcing(groups="from")))


def test_weeks_and_lanes_that_are_written_once_for_their_lines_are_repeated(tmp_path):
    RATES.set_index(["week", "lane", "carrier"]).to_excel(tmp_path / "rates.xlsx")
    assert overpaid([tmp_path / "rates.xlsx", BOOKED]).total == -45


def test_numbered_weeks_are_not_called_months():
    numbered = dict(zip(WEEKS, (202401, 202402, 202403), strict=True))
    assert overpaid([each.assign(week=each.week.map(numbered)) for each in (RATES, BOOKED)]).inputs.period == "week"


@pytest.mark.parametrize("copies", [1, 500], ids=["small", "large"])
def test_a_stray_quote_that_swallows_lines_is_refused_and_a_note_of_two_lines_is_not(tmp_path, copies):
    path, booked = tmp_path / "booked.csv", pd.concat([BOOKED.assign(note="x")] * copies, ignore_index=True)
    path.write_text(
        booked.to_csv(index=False)
        + with_cell(booked[:6], [1, 4], "note", '"').to_csv(index=False, header=False, quoting=3)
    )
    with pytest.raises(MalformedError, match="opens a quote"):
        overpaid([RATES, path])
    with_cell(booked, 1, "note", "call first,\nthen load").to_csv(path, index=False)
    assert overpaid([RATES, path]).total == -45 * copies


def test_what_a_line_came_to_is_not_taken_for_its_rate(tmp_path):
    both = RATES.merge(BOOKED, how="left")
    both.assign(cost=both.rate * both.loads).to_csv(path := tmp_path / "both.csv", index=False)
    with pytest.raises(InvalidInputError, match="'cost' is 'rate' times 'loads'"):
        overpaid([], archive=path)
    assert overpaid([], archive=path, read={"columns": ["week", "carrier", "rate", "loads"]}).total == -45


def test_a_workbooks_currencies_and_hidden_rows_are_seen(tmp_path):
    RATES.to_excel(path := tmp_path / "rates.xlsx", index=False)
    book = openpyxl.load_workbook(path)
    for cell in book.active["D"][1:]:
        cell.number_format = "#,##0 [$€-407]"
    book.save(path)
    reply = overpaid([path, BOOKED])
    assert reply.inputs.currency == "€" and not {"currencies_mixed", "hidden_rows"} & set(codes(reply))
    book.active["D3"].number_format, book.active.row_dimensions[2].hidden = '"£"#,##0', True
    book.save(path)
    assert {"currencies_mixed", "hidden_rows"} <= set(codes(overpaid([path, BOOKED])))


@pytest.mark.parametrize(
    ("prices", "trades", "is_doubtful"),
    [
        (PRICES.rename(columns={"time": "interval_end"}), TRADES.rename(columns={"time": "start"}), True),
        (PRICES.rename(columns={"time": "interval_start"}), TRADES.rename(columns={"time": "start"}), False),
        (PRICES, TRADES.assign(time=HOURS.tz_localize("UTC")), True),
        (PRICES, TRADES.assign(time=HOURS.tz_localize("Europe/Berlin")), False),
        (PRICES.rename(columns={"time": "time_utc"}), TRADES.assign(time=HOURS.tz_localize("UTC")), False),
    ],
)
def test_times_that_may_not_mean_the_same_are_warned_of(prices, trades, is_doubtful):
    assert ("periods_doubtful" in codes(traded(prices, trades))) == is_doubtful


def test_a_second_column_of_dates_is_warned_of_and_the_remedy_works():
    booked = pd.concat([pd.Series(np.repeat(WEEKS[::-1], 2), name="booked_on"), BOOKED], axis=1)
    assert "periods_doubtful" in codes(overpaid([RATES, booked]))
    reply = overpaid([RATES, booked], read={"tables": {"taken": {"period": "week"}}})
    assert "periods_doubtful" not in codes(reply) and reply.total == -45


def test_a_log_of_trades_that_starts_late_is_warned_of():
    assert "zeros_assumed" in codes(traded(PRICES, TRADES[72:]))
    assert "zeros_assumed" not in codes(traded(PRICES, TRADES.drop(range(24, 72))))


def test_a_haulier_is_matched_with_a_carrier_where_each_lane_books_one():
    booked = with_cell(BOOKED, 0, "carrier", "q").rename(columns={"carrier": "haulier"})
    assert overpaid([RATES, booked]).total == -57


SALES = pd.MultiIndex.from_product([WEEKS, ["north", "south"], ["loaf", "roll"]], names=["date", "store", "item"])
SALES = SALES.to_frame(index=False).assign(sales=np.arange(12.0) ** 2 + 1)


@pytest.mark.parametrize("label", ["Total", "All items", ""])
def test_a_stores_subtotal_is_no_item(label):
    totals = SALES.groupby(["date", "store"], as_index=False).sales.sum().assign(item=label)
    found = covregret.inspect(pd.concat([SALES, totals], ignore_index=True))
    assert found.columns == ["north / loaf", "north / roll", "south / loaf", "south / roll"]


def test_a_pivot_tables_margins_are_left_out_under_two_header_rows(tmp_path):
    pivot = SALES.pivot_table(index="date", columns=["store", "item"], values="sales", aggfunc="sum", margins=True)
    pivot.to_csv(path := tmp_path / "sales.csv")
    found = covregret.inspect(path)
    assert (found.n, found.columns) == (3, ["north loaf", "north roll", "south loaf", "south roll"])


def test_a_sparse_log_keeps_its_stores_and_a_full_one_needs_no_supplier():
    problem, days = covregret.Newsvendor(underage=2, overage=1), pd.date_range("2024-01-01", periods=6)
    sparse = pd.DataFrame({"date": days, "store": list("NNNSSN"), "item": list("abcabc"), "sales": 1.5})
    assert covregret.from_demand(sparse, problem=problem).d == 5
    full = SALES[SALES.store == "north"].rename(columns={"store": "supplier"}).assign(supplier=list("xxyyxy"))
    assert covregret.from_demand(full, problem=problem).d == 2


def test_ford_and_at_and_t_head_columns(tmp_path):
    (path := tmp_path / "returns.csv").write_text("date,T,F\n2024-01-01,0.1,0.2\n2024-01-02,0.3,0.1\n")
    assert covregret.inspect(path).columns == ["T", "F"]
