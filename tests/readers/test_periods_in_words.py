"""Periods that are spelled in words stay periods, and numbers that are taken for items are owned up to."""

import itertools

import numpy as np
import pandas as pd
import pytest

import covregret

DAYS = ["2024-03-01", "2024-03-02", "2024-03-03"]


@pytest.mark.parametrize(
    "periods",
    [
        {"year": [2022, 2023, 2024], "month": ["Jan", "Feb", "Mar", "Apr"]},
        {"year": [2022, 2023, 2024], "quarter": ["Q1", "Q2", "Q3", "Q4"]},
        {"date": DAYS, "hour": ["00 - 01", "01 - 02", "02 - 03", "03 - 04"]},
        {"date": DAYS, "hour": ["HE01", "HE02", "HE03", "HE04"]},
        {"date": DAYS, "hour": ["1 AM", "2 AM", "1 PM", "2 PM"]},
        {"date": DAYS, "PERIODID": [1, 2, 3, 4]},
    ],
    ids=lambda periods: str(list(periods.values())[1][0]),
)
def test_a_finer_period_in_words_is_no_item(periods, tmp_path, random):
    lines = pd.DataFrame(itertools.product(*periods.values(), ["east", "west"]), columns=[*periods, "hub"])
    lines["price"] = random.uniform(1, 9, len(lines)).round(2)
    lines.to_csv(tmp_path / "prices.csv", index=False)
    table = covregret.inspect(tmp_path / "prices.csv")
    assert (table.n, table.columns) == (12, ["east", "west"])
    assert table.means == pytest.approx(lines.groupby("hub").price.mean().tolist())


def test_a_fixed_tariff_that_is_taken_for_an_item_is_warned_of_and_the_remedy_works(random):
    tariffs = pd.DataFrame({"date": np.repeat(DAYS, 2), "contract": [45, 55] * 3, "spot": random.normal(50, 9, 6)})
    assert "columns_assumed" in [warning.code for warning in covregret.inspect(tariffs).warnings]
    assert covregret.inspect(tariffs, read={"columns": ["contract", "spot"]}).means[0] == 50


def test_zeros_and_ones_on_repeated_dates_are_decisions():
    chosen = pd.DataFrame({"date": np.repeat(DAYS, 2), "rail": [1, 0] * 3, "road": [0, 1] * 3})
    assert covregret.inspect(chosen, as_decisions=True).columns == ["rail", "road"]
