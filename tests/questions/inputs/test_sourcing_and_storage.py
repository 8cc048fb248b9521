"""The kinds that take references, against trying every plan."""

import itertools

import numpy as np
import pytest

import covregret
from covregret import InfeasibleError, InvalidInputError, Portfolio, Sourcing, Storage, UnsupportedError

PRICES = {"a": [1.0, 4, 2], "b": [3.0, 2, 3]}


def test_an_options_mean_is_over_the_rows_in_which_it_was_on_offer(random):
    costs, volumes = random.normal([10, 10.3, 11], 1, (220, 3)), 10 ** random.uniform(-3, 6, 220)
    costs[:, :2][random.random((220, 2)) < 0.3] = np.nan
    report = covregret.from_problem(Sourcing(demand="volume"), costs, known={"volume": volumes}, return_periods=True)
    chosen = np.where(np.isnan(costs), np.inf, np.nanmean(costs, axis=0)).argmin(axis=1)
    losses = volumes * (np.nanmin(costs, axis=1) - costs[np.arange(220), chosen])
    assert report.periods.objective_regret == pytest.approx(losses)


def test_a_row_with_no_offer_is_named_unless_it_has_no_demand():
    costs = [[1, 2], [None, None], [3, 1]]
    with pytest.raises(InfeasibleError, match="row 2"):
        covregret.from_problem(Sourcing(), costs)
    report = covregret.from_problem(Sourcing(demand="volume"), costs, known={"volume": [3, 0, 1]})
    assert report.regret.estimate == pytest.approx(-1)


def test_a_product_of_two_references_is_refused():
    problem = Sourcing(demand="volume", max_share="share")
    with pytest.raises(UnsupportedError, match="product of two references"):
        covregret.from_problem(problem, PRICES, known={"volume": [1, 2, 3], "share": [1, 1, 1]})


def test_a_store_earns_what_the_best_of_all_plans_does(random):
    prices, starts = random.normal(5, 10, (12, 4)), random.integers(0, 3, 12)
    plans = np.array(list(itertools.product([-1, 0, 1], repeat=4)))
    losses = []
    for row, start in zip(prices, starts, strict=True):
        levels = start + plans.cumsum(axis=1)
        allowed = plans[(levels.min(axis=1) >= 0) & (levels.max(axis=1) <= 2) & (levels[:, -1] >= start)]
        losses.append((allowed @ row).min() - allowed[(allowed @ prices.mean(axis=0)).argmin()] @ row)
    store = Storage(capacity=2, power=1, start="level")
    report = covregret.from_problem(store, prices, known={"level": starts}, return_periods=True)
    assert report.periods.objective_regret == pytest.approx(losses)


def test_efficiency_may_come_from_a_table():
    store = Storage(capacity=9, power=1, efficiency="kept")
    report = covregret.from_problem(store, [[10, 40]] * 3, known={"kept": [1, 0.5, 0.2]}, return_decisions=True)
    assert report.decisions == pytest.approx(np.array([[1, -1], [1, -0.5], [0, 0]]))


@pytest.mark.parametrize(
    ("make", "good", "bad", "field"),
    [
        (lambda value: Sourcing(max_share={"b": value}), 0.6, 60, "max_share"),
        (lambda value: Storage(capacity=1, power=1, efficiency=value), 0.85, 85, "efficiency"),
        (lambda value: Storage(capacity=1, power=1, efficiency=value), 1, 0, "efficiency"),
        (lambda value: Storage(capacity=1, power=1, start=value, end=0), 1 + 1e-9, 1.5, "start"),
        (lambda value: Storage(capacity=1, power=1, start=value, end=0), 0, -0.5, "start"),
        (lambda value: Portfolio(trading_cost=[0, value], turnover=5), 0.1, -0.1, "trading_cost"),
    ],
)
def test_a_number_out_of_its_range_is_refused_wherever_it_comes_from(make, good, bad, field):
    covregret.from_problem(make("it"), PRICES, known={"it": [good] * 3})
    with pytest.raises(InvalidInputError, match=f"problem.{field} is {bad};"):
        covregret.from_problem(make(bad), PRICES)
    with pytest.raises(InvalidInputError, match=f"problem.{field} is {bad} in row 3"):
        covregret.from_problem(make("it"), PRICES, known={"it": [good, good, bad]})


def test_a_store_cannot_be_asked_to_pay_the_most():
    with pytest.raises(InvalidInputError, match="negative objective as a profit"):
        covregret.from_problem(Storage(capacity=1, power=1), PRICES, sense="max")
