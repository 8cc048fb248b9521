import numpy as np
import pytest
from pytest import approx
from scipy import stats

import covregret
from cells import CELLS, QUANTITIES, covers
from covregret.core.sampling.intervals import Interval, SamplingError
from oracles import PICK_ONE, autoregressive, cheapest, codes, grid, pick_one

UNIT_BOX = {"lower": 0, "upper": 1}


@pytest.mark.parametrize(
    "cell", [cell for cell in CELLS if cell.coverage], ids=lambda cell: f"{cell.name}, {cell.sent}"
)
def test_coverage_in_a_short_run(cell, random):
    truth = cell.truth(100_000)
    reports = [cell.reports(random, ["auto"])[0] for _ in range(120)]
    for name in QUANTITIES:
        assert np.mean([covers(getattr(report, name), truth[name]) for report in reports]) >= 0.89, name


def test_clt_is_the_plain_normal_interval_of_the_influence_terms(random):
    costs = np.array([-0.5, -2, 1]) + random.normal(0, 0.5, (200, 3))
    best, mean = np.clip(-costs, 0, 1), costs.mean(axis=0)
    at_mean = np.clip(-mean, 0, 1)
    report = covregret.from_archive(costs, best, problem={"ridge": 1, **UNIT_BOX}, interval="clt", confidence=0.9)
    terms = {
        # Only the first decision is off its bounds, so only it follows the mean.
        "regret": (costs * (best - at_mean + [mean[0], 0, 0])).sum(axis=1),
        "covariance": ((costs - mean) * (best - best.mean(axis=0))).sum(axis=1),
        "objective_regret": (costs * (best - at_mean) + best**2 / 2).sum(axis=1),
    }
    terms["residual"] = terms["regret"] - terms["covariance"]
    for name, series in terms.items():
        figure = getattr(report, name)
        assert figure.interval == approx(stats.norm.interval(0.9, figure.estimate, stats.sem(series))), name


def test_serial_is_the_equal_weighted_cosine_variance(random):
    costs = autoregressive(random, (300, 2), 0.7)
    report = covregret.from_problem(PICK_ONE, costs, interval="serial")
    losses = (costs * (pick_one(costs) - report.decision_at_mean)).sum(axis=1)
    waves = np.sqrt(2 / 300) * np.cos(np.pi * np.outer(np.arange(1, 19), np.arange(300) + 0.5) / 300)
    assert report.regret.std_error == approx(np.sqrt(np.mean((waves @ losses) ** 2) / 300))


@pytest.mark.parametrize("n", [400, 20_000])
def test_auto_notices_serial_correlation_and_says_so(random, n):
    costs = autoregressive(random, (n, 3), 0.8)
    noticed, told = (covregret.from_archive(costs, pick_one(costs), interval=name) for name in ("auto", "iid"))
    assert (noticed.interval_method, told.interval_method) == ("serial", "iid")
    assert "serial_correlation" in codes(noticed)
    assert 1.5 < noticed.regret.std_error / told.regret.std_error < 4


def test_auto_seldom_cries_serial_on_independent_rows(random):
    logs = random.normal(size=(300, 200, 3))
    assert sum(covregret.from_archive(costs, pick_one(costs)).interval_method == "serial" for costs in logs) <= 12


def test_a_sample_with_no_loss_proves_nothing(random):
    report = covregret.from_problem(PICK_ONE, np.array([1, 9]) + random.normal(0, 0.1, (20, 2)))
    assert report.regret.estimate == 0
    assert codes(report) == {"no_loss_seen", "few_rows"}


def test_sobol_replicates_beat_plain_draws():
    problem, paths = grid(3)
    mean = np.linspace(0.8, 1.2, 12)

    def estimates(interval):
        distribution = {"mean": mean, "std": 0.3}
        reports = (
            covregret.from_problem(problem, distribution=distribution, scenarios=1024, seed=seed, interval=interval)
            for seed in range(20)
        )
        return [report.regret.estimate for report in reports]

    costs = np.random.default_rng(0).normal(mean, 0.3, (400_000, 12))
    truth = np.mean((costs * (cheapest(costs, paths) - cheapest(mean, paths))).sum(axis=1))
    sobol = estimates("auto")
    assert np.mean(sobol) == approx(truth, rel=0.01)
    assert np.var(estimates("iid")) > 3 * np.var(sobol)


def test_tolerance_stops_early_or_says_that_it_was_not_reached():
    met, missed = (
        covregret.from_problem(UNIT_BOX, distribution={"mean": 0, "std": 1}, tolerance=tolerance, scenarios=3000)
        for tolerance in (0.05, 1e-6)
    )
    assert met.n <= 1024 and np.ptp(met.regret.interval) <= 0.1 and "tolerance_not_reached" not in codes(met)
    assert 2900 < missed.n <= 3000 and "tolerance_not_reached" in codes(missed)


def iid_interval(terms):
    return SamplingError(np.array([terms], dtype=float), 0.95, "iid").figure(0, np.mean(terms))


def test_symmetric_terms_get_students_interval():
    terms = [1, 2, 3, 4, 5]
    interval = iid_interval(terms)
    assert (interval.low, interval.high) == approx(stats.t.interval(0.95, 4, 3, stats.sem(terms)))


def test_skewed_terms_widen_only_the_side_of_their_long_tail(random):
    terms = random.exponential(size=40)
    low, high = stats.t.interval(0.95, 39, terms.mean(), stats.sem(terms))
    interval, mirrored = iid_interval(terms), iid_interval(-terms)
    assert interval.low == approx(low) and interval.high > high + 0.1 * stats.sem(terms)
    assert (mirrored.low, mirrored.high) == approx((-interval.high, -interval.low))


def test_a_negative_factor_swaps_the_ends_and_keeps_the_error_positive():
    assert Interval(2, 1, 0, 5).times(-2) == Interval(-4, 2, -10, 0)
