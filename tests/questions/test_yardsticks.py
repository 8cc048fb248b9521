"""Having no forecast, the calendar, rolling in the whole objective, and sales that were sent as demand."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import covregret
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.job import current_job, running

PICK_ONE = {"A_eq": [[1, 1, 1]], "b_eq": [1], "lower": 0}
PENALTIES = {"underage": 4, "overage": 1}


def codes(reply):
    return [notice.code for notice in reply.warnings]


def test_no_forecast_sees_only_earlier_rows_and_follows_ties():
    costs = np.random.default_rng(0).integers(1, 4, (25, 3)).astype(float)
    sums = costs.cumsum(axis=0)[:-1]
    paid = np.where(sums == sums.min(axis=1, keepdims=True), costs[1:], 0).max(axis=1)
    policies = {"first": {"decisions": [[1, 0, 0]] * 25}, "none": {"decisions": [[0, 0, 0]] * 25}}
    reply = covregret.compare(costs, policies, problem=PICK_ONE, ties="worst")
    assert reply.no_forecast.estimate == pytest.approx((costs[1:].min(axis=1) - paid).mean())
    assert reply.policies[0].versus_no_forecast.estimate == pytest.approx((paid - costs[1:, 0]).mean())
    assert reply.policies[1].versus_no_forecast is None


def test_no_forecast_needs_a_problem_and_three_rows():
    policies = {"first": {"decisions": [[1, 0, 0]] * 2}}
    assert covregret.compare([[1, 2, 3], [3, 2, 1]], policies, problem=PICK_ONE).no_forecast is None
    assert covregret.compare([[1, 2, 3]] * 4, {"first": {"decisions": [[1, 0, 0]] * 4}}).no_forecast is None


def test_a_yardstick_that_cannot_be_found_leaves_the_rest():
    problem, policies = PICK_ONE | {"Q": {"diagonal": [1, 0, 0]}}, {"first": {"decisions": [[1, 0, 0]] * 4}}
    reply = covregret.compare(np.arange(12).reshape(4, 3), policies, problem=problem, ties="worst")
    assert reply.no_forecast is None and "no_forecast_unknown" in codes(reply) and reply.best == "first"


def test_an_option_not_yet_seen_is_the_last_resort():
    costs = {"old": [5, 6, None, 7], "new": [None, 1, 2, 3], "late": [None, None, 9, 1]}
    reply = covregret.from_taken(costs, {"old": [2, 2, 0, 1], "new": [0, 0, 3, 0], "late": [0] * 4})
    assert reply.no_forecast.estimate == pytest.approx(-(2 * 5 + 0 + 2) / 3)
    assert reply.versus_no_forecast.estimate == pytest.approx((0 + 0 - 4) / 3)


@pytest.mark.parametrize("logged", [False, True])
def test_rolling_under_a_quadratic(logged):
    costs = np.random.default_rng(0).normal(-1, 1, (60, 2))
    decide = (lambda cost: -cost / 2) if logged else (lambda cost: np.clip(-cost / 2, 0, 1))

    def regret(rows, mean):
        return sum(rows * decide(rows) + decide(rows) ** 2 - rows * decide(mean) - decide(mean) ** 2).sum() / len(rows)

    given = {"decisions": decide(costs)} if logged else {"problem": {"Q": {"diagonal": [2, 2]}, "lower": 0, "upper": 1}}
    reply = covregret.rolling(costs, window=20, **given)
    windows = [costs[end - 20 : end] for end in range(20, 60)]
    predicted = [regret(rows, rows.mean(axis=0)) for rows in windows]
    realized = [regret(costs[[20 + at]], rows.mean(axis=0)) for at, rows in enumerate(windows)]
    assert [window.objective_regret for window in reply.windows] == pytest.approx(predicted)
    assert [window.realized_objective for window in reply.windows] == pytest.approx(realized, abs=1e-9)
    assert reply.predicted_objective == pytest.approx(np.mean(predicted))
    assert reply.realized_objective.estimate == pytest.approx(np.mean(realized))


def test_sales_are_told_from_demand():
    warned = []
    for seed in range(100):
        mean, order = [(20, 18), (2, 3), (1, 2), (0.3, 1), (5, 9)][seed % 5]
        demand, orders = np.random.default_rng(seed).poisson(mean, (120, 2)), np.full((120, 2), order)
        warned.append("demand_looks_capped" in codes(covregret.from_demand(demand, PENALTIES, orders=orders)))
        if order <= 1.5 * mean:
            sales = np.minimum(demand, orders)
            assert "demand_looks_capped" in codes(covregret.from_demand(sales, PENALTIES, orders=orders))
    assert sum(warned) <= 2


def dated(values, frequency="D"):
    return pd.DataFrame(values, pd.date_range("2021-01-04", periods=len(values), freq=frequency))


def test_the_weekday_removes_its_part_of_the_loss_from_demand():
    level = np.tile([100, 100, 100, 100, 100, 200, 200], 52)
    demand = level + np.random.default_rng(0).normal(0, 10, len(level))
    reply = covregret.from_demand(dated(demand), problem=PENALTIES)
    (effect,) = reply.calendar
    # Knowing the day leaves a newsvendor on N(0, 10), which loses 14.0.
    assert effect.pattern == "weekday"
    assert effect.value.estimate == pytest.approx(-reply.best_order_regret.estimate - 14.0, rel=0.03)
    assert effect.share == pytest.approx(1 + 14.0 / reply.best_order_regret.estimate, abs=0.02)


def test_a_season_in_the_costs_is_found_with_a_problem_or_a_log():
    costs = dated(np.random.default_rng(0).normal(10, 0.5, (208, 3)), "W")
    costs[0] += np.where(costs.index.month.isin([6, 7, 8]), -5, 5)
    best = pd.DataFrame(np.eye(3)[costs.to_numpy().argmin(axis=1)], costs.index)
    for reply in covregret.from_problem(PICK_ONE, costs), covregret.from_archive(costs, best):
        (effect,) = reply.calendar
        assert effect.pattern == "month"
        assert effect.value.estimate == pytest.approx(5 / 4, rel=0.15)


@pytest.mark.parametrize(("frequency", "n"), [("D", 60), ("D", 800), ("W", 156), ("MS", 48), ("h", 200)])
def test_noise_and_random_walks_show_no_pattern(frequency, n):
    found = 0
    for seed in range(30):
        steps = np.random.default_rng(seed).normal(0, 1, (n, 2))
        demand = dated(500 + np.column_stack([steps[:, 0], steps[:, 1].cumsum()]), frequency)
        found += covregret.from_demand(demand, problem=PENALTIES).calendar is not None
    assert found <= 2


@pytest.mark.parametrize("spelling", ["%Y-%m-%d", "%d/%m/%Y", "%b %d, %Y", "%Y-%m-%dT%H:%M:%S+09:00"])
def test_a_files_dates_show_the_pattern_as_a_frames_do(spelling, tmp_path):
    demand = dated(np.tile([9, 9, 9, 9, 9, 20, 20], 20) + np.random.default_rng(0).normal(0, 1, 140)).add_prefix("loaf")
    demand.to_csv(tmp_path / "demand.csv", date_format=spelling, index_label="date")
    from_file, from_frame = (covregret.from_demand(sent, PENALTIES) for sent in (tmp_path / "demand.csv", demand))
    assert from_file.calendar[0].value.interval == pytest.approx(from_frame.calendar[0].value.interval)


def test_rolling_doubts_a_log_where_each_window_has_its_own_q():
    returns = np.random.default_rng(0).normal(0, 0.1, (30, 2))
    reply = covregret.rolling(returns, window=10, decisions=[[0.5, 0.5]] * 30, problem={"kind": "portfolio"})
    assert "decisions_not_optimal" in codes(reply)


def test_a_slow_yardstick_gives_way_before_the_time_limit(monkeypatch):
    def until_out_of_time(*_):
        with running(replace(job := current_job(), started=job.started - 75)):
            current_job().seconds_left()

    monkeypatch.setattr(RowProblems, "worst_ties", until_out_of_time)
    policies = {"first": {"decisions": [[1, 0, 0]] * 4}}
    reply = covregret.compare(np.eye(4, 3), policies, problem=PICK_ONE, ties="worst", time_limit=100)
    assert reply.best == "first" and "no_forecast_unknown" in codes(reply)
