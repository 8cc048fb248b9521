"""A reply's currency and period are those that the files show, and are never guessed."""

import numpy as np
import pandas as pd
import pytest

import covregret

PICK = {"kind": "sourcing", "demand": 1}


def asked(tmp_path, heading, line, **read):
    lines = [line.format(day=f"2024-01-0{day}", a=10 + day, b=15 - day) for day in range(1, 6)]
    (tmp_path / "costs.csv").write_text("\n".join([heading, *lines]), "utf-8")
    return covregret.from_problem(PICK, tmp_path / "costs.csv", read=read)


@pytest.mark.parametrize(
    ("heading", "line", "currency"),
    [
        ("day,a,b", "{day},€{a},€{b}", "€"),
        ("day,a (EUR),b [EUR/MWh]", "{day},{a},{b}", "EUR"),
        ("day,a_usd,b_usd", "{day},${a},${b}", "USD"),
        ("day,a,b,currency", "{day},{a},{b},GBP", "GBP"),
        ("day,carrier,rate (CHF)", "{day},p,{a}\n{day},q,{b}", "CHF"),
        ("day,a,b", "{day},{a},{b}", None),
        ("day,a,b", "{day},€{a},${b}", None),
        ("day,a,b", "{day},€{a},{b}", None),
        ("day,a (USD),b (USD)", "{day},€{a},€{b}", None),
        ("day,a (k EUR),b (k EUR)", "{day},{a},{b}", None),
        ("day,a (EUR 000),b (EUR 000)", "{day},{a},{b}", None),
        ("day,a EUR/USD,b EUR/GBP", "{day},{a},{b}", None),
        ("day,carrier,rate,currency", "{day},p,{a},EUR\n{day},q,{b},USD", None),
    ],
)
def test_the_currency(tmp_path, heading, line, currency):
    reply = asked(tmp_path, heading, line)
    assert reply.inputs.currency == currency
    assert ("Amounts are in" in str(reply)) == bool(currency)


def test_returns_have_no_currency_and_money_has_its_cents(tmp_path):
    assert asked(tmp_path, "day,a,b", "{day},€{a},€{b}", from_prices=True).inputs.currency is None
    # b is cheaper on average, and dearer by 3 and by 1 on the first two of five days.
    assert "costs €8.00 per day" in str(asked(tmp_path, "day,a,b", "{day},€{a}0,€{b}0"))


@pytest.mark.parametrize(
    ("step", "period"),
    [
        *[("h", "hour"), ("D", "day"), ("B", "day"), ("W", "week"), ("BME", "month"), ("QS", "quarter")],
        *[("YS", "year"), ("15min", None), ("2D", None), ("2W", None)],
    ],
)
def test_the_period_is_the_dates_spacing(random, step, period):
    dates = pd.date_range("2000-01-03", periods=40, freq=step)
    costs = pd.DataFrame(random.normal(9, 1, (40, 2)), dates)
    assert covregret.from_problem(PICK, costs[::-1]).inputs.period == period


def test_dates_a_day_apart_under_the_heading_week_are_days(tmp_path):
    inputs = asked(tmp_path, "week,a,b", "{day},{a},{b}").inputs
    assert (inputs.period, inputs.first, inputs.last) == ("day", "2024-01-01", "2024-01-05")


def test_labels_that_are_no_dates_take_their_heading_and_bare_rows_nothing(tmp_path):
    assert asked(tmp_path, "week,a,b", "W{a},{a},{b}").inputs.period == "week"
    inputs = covregret.from_problem(PICK, np.eye(3)).inputs
    assert (inputs.rows, inputs.period, inputs.first) == (3, None, None)
