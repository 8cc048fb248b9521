"""A quick, seeded version of benchmarks/monitors.py, and the running sums against brute force."""

import json
from dataclasses import asdict

import numpy as np
import pytest

from covregret.core.alarm import Alarm
from covregret.core.sampling.batches import MOST_BATCHES, Batches
from oracles import autoregressive


def rings_at(losses, limit=1.0):
    alarm = Alarm()
    alarm.watch(np.asarray(losses, dtype=float), limit, 0)
    return alarm.since_row


@pytest.mark.parametrize(("shape", "share"), [(1, 1), (0.5, 0.3)], ids=["exponential", "mostly zero"])
def test_it_is_quiet_at_the_limit_and_quick_after_a_rise(random, shape, share):
    losses = random.gamma(shape, size=(40, 5300)) * (random.random((40, 5300)) < share)
    losses[:, 5000:] += losses.std()
    rows = np.array([rings_at(run, shape * share) for run in losses])
    assert np.count_nonzero(rows < 5000) <= 2
    assert np.median(rows) <= 5060


@pytest.mark.parametrize(("times", "rows"), [(10, 12), (3, 30)])
def test_a_steady_breach_rings_in_time_after_any_quiet_year(random, times, rows):
    weeks = np.arange(52)
    years = [0 * weeks, 0 * weeks + 0.1, 0 * weeks + 1, weeks >= 26, weeks / 52, 0.8 + 0.2 * np.sin(weeks / 8)]
    years += [*random.exponential(size=(100, 52)), *(10 * (random.random((100, 52)) < 0.1))]
    assert all(rings_at([*year, *[times] * rows]) >= 52 for year in years)


@pytest.mark.parametrize(("times", "rows"), [(10, 12), (3, 30)])
@pytest.mark.parametrize("quiet", [0, 1])
def test_a_noisy_breach_mostly_rings_in_time(random, times, rows, quiet):
    runs = random.exponential(size=(200, 52 + rows)) * np.repeat([quiet, times], [52, rows])
    assert sum(rings_at(run) is not None for run in runs) > 110


def test_mostly_zero_losses_that_cluster_stay_quiet(random):
    swings = autoregressive(random, (5000, 40), 0.5)
    assert sum(rings_at(run, 0.1) is not None for run in np.quantile(swings, 0.9) < swings.T) <= 2


def test_a_loss_that_stays_at_the_limit_never_rings():
    assert rings_at(np.ones(310_000)) is None


def test_a_gain_counts_as_no_loss():
    assert rings_at(([10] * 9 + [-1e6]) * 10) == rings_at(([10] * 9 + [0]) * 10) < 50


def test_the_state_is_the_same_however_rows_are_batched_and_stored(random):
    losses = random.exponential(size=600) * np.repeat([1, 3], 300)
    whole, pieces = Alarm(), Alarm()
    whole.watch(losses, 1.0, 0)
    for rows in np.split(np.arange(600), [1, 2, 50, 299, 305]):
        pieces.watch(losses[rows], 1.0, int(rows[0]))
        pieces = Alarm.restored(json.loads(json.dumps(asdict(pieces))))
    assert pieces == whole and whole.since_row > 300


def test_the_first_format_keeps_its_ringing_its_evidence_and_its_correlation():
    sums = dict.fromkeys(("fast", "slow", "bet", "gross", "double"), 0.0)
    moments = {"seen": 500, "mean": 1.0, "variance": 1.0, "lagged": 0.0, "previous": 0.0, "correlation": 0.0}

    def delay(**changes):
        alarm = Alarm.restored({"since_row": None, "null_variance": 1.0, "assumed_at": 500} | sums | moments | changes)
        alarm.watch(np.full(500, 2.0), 1.0, 500)
        return alarm.since_row - 500

    assert delay(since_row=125) == 125 - 500
    assert delay(fast=15.0) < delay() / 2 and delay(double=29.0) < delay() / 2
    assert delay(correlation=0.6, lagged=0.6) > 2 * delay()


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
def test_a_steady_loss_rings_only_above_the_limit(unit):
    assert rings_at([unit] * 3000, unit) is None
    assert rings_at([1.05 * unit] * 3000, unit) < 300
    assert rings_at([10 * unit] * 100, unit) < 12


@pytest.mark.parametrize("losses", [[200] * 30, [1e9] * 30, range(10, 40), [0.1] * 300 + [*range(5, 500, 10)]])
def test_no_rise_is_too_steep(losses):
    assert rings_at(losses) <= np.argmax(np.array(losses) >= 5) + 25


@pytest.mark.parametrize("quiet", [30, 100, 1000])
def test_a_clean_step_to_twice_the_limit_rings(quiet):
    assert rings_at([0] * quiet + [2] * 81) >= quiet


def test_one_outlier_does_not_ring_but_rare_huge_losses_do():
    assert rings_at([0.5] * 500 + [200] + [0.5] * 500) is None
    assert rings_at(([0] * 49 + [5000]) * 10) < 400


def test_a_rise_of_a_quarter_of_the_spread_rings_soon(random):
    losses = random.normal(1, 0.1, (15, 3000))
    losses[:, 2000:] += 0.025
    rows = [rings_at(run) for run in losses]
    assert None not in rows and min(rows) >= 2000


def test_correlated_losses_at_the_limit_stay_quiet(random):
    swings = autoregressive(random, (3000, 20), 0.9)
    assert sum(rings_at(run) is not None for run in 1 + 0.1 * swings.T / swings.std()) <= 1


def test_an_acknowledged_alarm_needs_fresh_evidence():
    alarm = Alarm()
    alarm.watch(np.array([0.9] * 200 + [10.0] * 100), 1.0, 0)
    assert alarm.since_row is not None
    alarm.acknowledge()
    alarm.watch(np.array([10.0] * 2 + [0.9] * 50), 1.0, 300)
    assert alarm.since_row is None


def test_a_rise_that_rang_does_not_slow_the_next_alarm():
    alarm = Alarm()
    alarm.watch(np.array([0.9] * 200 + [10.0] * 20), 1.0, 0)
    alarm.acknowledge()
    alarm.watch(np.array([0.9] * 50 + [2.0] * 30), 1.0, 220)
    assert alarm.since_row >= 270


def test_batches_hold_the_sums_of_the_rows_however_they_arrive(random):
    rows, batches = random.normal(size=(5000, 2)), Batches(0, np.empty((0, 2)))
    for end in [1, 127, 128, 129, 256, 257, *np.sort(random.choice(np.arange(3000, 5000), 20, replace=False)).tolist()]:
        batches = batches.extended(rows[batches.count : end])
        stretches = [rows[start : min(end, start + batches.size)] for start in range(0, end, batches.size)]
        assert min(end, MOST_BATCHES // 2) <= len(stretches) <= MOST_BATCHES
        assert batches.sums == pytest.approx(np.array([stretch.sum(axis=0) for stretch in stretches]))
        assert batches.batch_means()[-1] == pytest.approx(rows[(end // batches.size - 1) * batches.size : end].mean(0))
