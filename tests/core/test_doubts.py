"""The warnings that an interval cannot be trusted, and the widening that goes with them."""

import numpy as np
import pytest
from scipy import stats

import covregret
from cells import DOUBTS, TRIALS, covers, garch, portfolio_trial
from oracles import autoregressive, codes, pick_one

PICK_ONE = {"A_eq": [[1, 1, 1]], "b_eq": [1], "lower": 0}
BOOK = {"kind": "portfolio", "risk_aversion": 100}


def doubts(reply):
    return [warning.code for warning in reply.warnings if warning.code in DOUBTS]


def with_spike(random, n):
    costs = random.normal(size=(n, 3))
    costs[n - 7, 1] -= 3 * np.sqrt(n)
    return costs


def compared(costs, **fields):
    return covregret.compare(costs, {"stale": {"decisions": pick_one(np.roll(costs, 1, axis=0))}}, **fields)


ROUTES = {
    "archive": lambda costs: covregret.from_archive(costs, pick_one(costs)),
    "problem": lambda costs: covregret.from_problem(PICK_ONE, costs),
    "saa": lambda costs: covregret.saa(PICK_ONE, costs),
    "compare alone": compared,
    "compare with a problem": lambda costs: compared(costs, problem=PICK_ONE),
    "compare with decisions": lambda costs: compared(costs, decisions=pick_one(costs)),
    "rolling": lambda costs: covregret.rolling(costs, problem=PICK_ONE, window=20, step=1),
    "demand": lambda costs: covregret.from_demand(100 + costs, {"underage": 2, "overage": 1}),
}


@pytest.mark.parametrize("trial", TRIALS, ids=lambda trial: trial.name)
def test_hard_data_is_covered_or_warned_of_and_easy_data_seldom_warned_of(trial, random):
    _, warned, either = trial.shares(random, 60, rows=50_000)
    assert either >= 0.85 if trial.hard else warned <= 0.1


@pytest.mark.parametrize("route", ROUTES)
def test_every_route_warns_once_and_only_with_cause(route, random):
    ask = ROUTES[route]
    assert doubts(ask(random.normal(size=(200, 3)))) == []
    assert doubts(ask(with_spike(random, 200))) == ["heavy_tails"]
    assert doubts(ask(autoregressive(random, (200, 3), 0.99))) == ["slow_swings"]
    assert doubts(ask(garch(random, (400, 3)))).count("slow_swings") == 1


@pytest.mark.usefixtures("no_proxy")
@pytest.mark.parametrize("solved", [True, False])
def test_a_monitor_warns_from_its_running_sums(server, random, solved):
    tables = {"plain": random.normal(size=(30_000, 3)), "heavy_tails": with_spike(random, 30_000)}
    tables["slow_swings"] = autoregressive(random, (30_000, 3), 0.9999)
    with covregret.Client(server.url) as client:
        for found, costs in tables.items():
            name = f"doubts-{found}-{solved}".lower().replace("_", "-")
            client.create_monitor(name, **({"problem": PICK_ONE} if solved else {}))
            monitor = client.append(name, costs, decisions=pick_one(costs))
            assert monitor.overall_method == "running"
            assert doubts(monitor.overall) == ([] if found == "plain" else [found])


@pytest.mark.parametrize("shape", [(20_000, 3), (200, 300)])
def test_long_and_wide_tables_are_checked_too(shape, random):
    costs = random.normal(size=shape)
    assert doubts(ROUTES["archive"](costs)) == []
    costs[77, 2] = -1000
    assert doubts(ROUTES["archive"](costs)) == ["heavy_tails"]
    assert doubts(ROUTES["archive"](autoregressive(random, shape, 1 - 1 / shape[0]))) == ["slow_swings"]


def test_a_daily_cycle_is_no_slow_swing(random):
    hours = np.arange(24 * 1024)[:, None]
    costs = np.sin(2 * np.pi * hours / 24 + [0, 1, 2]) + random.normal(0, 0.3, (len(hours), 3))
    assert doubts(ROUTES["archive"](costs)) == []


@pytest.mark.parametrize("route", ROUTES)
def test_a_constant_column_of_1e20_raises_no_doubt(route, random):
    costs = random.normal(size=(250, 3))
    costs[:, 2] = 1e20
    reply = ROUTES[route](costs)
    assert doubts(reply) == []
    assert not codes(reply) & {"serial_correlation", "no_loss_seen"}


def test_serial_correlation_does_not_claim_to_allow_for_slow_swings(random):
    def message(correlation):
        report = ROUTES["archive"](autoregressive(random, (500, 3), correlation))
        return next(warning.message for warning in report.warnings if warning.code == "serial_correlation")

    assert "only in part" in message(0.99)
    assert "only in part" not in message(0.6)


def test_an_estimated_covariance_is_warned_of_on_every_route(random):
    returns = random.normal(0, 0.05, (40, 12))
    equal = {"equal": {"decisions": np.full(returns.shape, 1 / 12)}}
    for problem, expected in ((BOOK, 1), (BOOK | {"Q": 0.0025 * np.eye(12)}, 0)):
        solved = covregret.from_problem(problem, returns, return_decisions=True)
        for reply in (
            solved,
            covregret.from_archive(returns, solved.decisions, problem=problem),
            covregret.saa(problem, returns),
            covregret.compare(returns, equal, problem=problem),
            covregret.compare(returns, equal, problem=problem, decisions=solved.decisions),
            covregret.rolling(returns, problem=problem, window=30),
        ):
            assert doubts(reply).count("covariance_estimated") == expected


def test_a_distributions_own_covariance_is_no_estimate():
    law = {"mean": np.zeros(12), "std": 0.05}
    assert doubts(covregret.saa(BOOK, distribution=law, scenarios=32)) == []


def test_the_interval_reaches_towards_what_an_estimated_covariance_hides(random):
    assert portfolio_trial(250, 20, 100, hard=True).shares(random, 40, rows=200_000)[0] >= 0.85


def test_a_high_order_allows_for_demands_not_yet_seen(random):
    order = stats.norm.ppf(0.99)
    truth, covered = -100 * stats.norm.pdf(order), []
    for demand in random.normal(10, 1, (200, 52)):
        report = covregret.from_demand(demand, {"underage": 99, "overage": 1}, orders=np.full(52, 10 + order))
        covered.append([covers(report.best_order_regret, truth), covers(report.orders_regret, truth)])
    assert np.mean(covered, axis=0).min() >= 0.82  # with no allowance, about 0.7


def test_a_constant_gap_between_two_orders_is_no_serial_correlation(random):
    tables = random.normal(100, 20, (50, 52))
    reports = [
        covregret.from_demand(each, {"underage": 99, "overage": 1}, orders=np.full(52, 200.1)) for each in tables
    ]
    assert sum(report.interval_method == "serial" for report in reports) <= 2
