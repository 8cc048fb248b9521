import numpy as np
import pytest
from pytest import approx
from scipy import stats

import covregret
from policies import demand_coverage


@pytest.mark.parametrize("n", [2, 10, 37])
def test_against_trying_every_order(random, n):
    demand, orders = random.poisson([8, 30, 3], (2, n, 3))
    underage, overage = np.array([4, 0.1, 1]), np.array([1, 0.9, 0])
    report = covregret.from_demand(demand, {"underage": underage, "overage": overage}, orders=orders)

    def loss(order):
        return (underage * np.maximum(demand - order, 0) + overage * np.maximum(order - demand, 0)).mean(axis=0)

    every = np.array([np.where(order >= demand.min(axis=0), loss(order), np.inf) for order in range(100)]).round(10)
    assert report.best_order == every.argmin(axis=0).tolist()
    assert [item.best_order_regret for item in report.contributions] == approx(-every.min(axis=0))
    assert report.regret.estimate == approx(-loss(demand.mean(axis=0)).sum())
    assert report.orders_regret.estimate == approx(-loss(orders).sum())
    assert report.orders_versus_best_order.estimate == approx(every.min(axis=0).sum() - loss(orders).sum())
    assert report.value_of_stochastic_solution == approx(report.best_order_regret.estimate - report.regret.estimate)


def test_against_the_normal_closed_form(random):
    report = covregret.from_demand(
        {"bread": random.normal(100, 20, 200_000)}, covregret.Newsvendor(underage={"Bread": 4}, overage=1)
    )
    assert report.best_order_regret.estimate == approx(-5 * 20 * stats.norm.pdf(stats.norm.ppf(0.8)), rel=0.01)
    assert report.regret.estimate == approx(-5 * 20 * stats.norm.pdf(0), rel=0.01)
    assert report.orders_regret is None


@pytest.mark.parametrize("law", [stats.norm(100, 20), stats.poisson(20)], ids=["normal", "poisson"])
def test_coverage_in_a_short_run(random, law):
    assert demand_coverage(law, 300, random).min() >= 0.91


@pytest.mark.parametrize(
    "problem",
    [{"underage": -1, "overage": 1}, {"underage": 0, "overage": 0}, {"kind": "two_stage", "underage": 1, "overage": 1}],
)
def test_impossible_penalties_are_refused(problem):
    with pytest.raises(covregret.InvalidInputError):
        covregret.from_demand([1, 2, 3], problem)


def test_the_interval_covers_where_many_small_counts_have_a_whole_mean():
    # For a Poisson count with mean 2, the mean shortfall and the mean excess are both 4 / e^2.
    truth, random = -100 * (3 + 1) * 4 / np.e**2, np.random.default_rng(5)
    reports = [
        covregret.from_demand(random.poisson(2, (52, 100)), {"underage": 3, "overage": 1}).regret for _ in range(100)
    ]
    assert sum(report.interval[0] <= truth <= report.interval[1] for report in reports) >= 90
