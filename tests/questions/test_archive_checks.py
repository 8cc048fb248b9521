import numpy as np
import pytest
from pytest import approx

import covregret
from oracles import by_cvxpy, cheapest, codes, grid, pick_one, regret_over

GRID, PATHS = grid(4)
FAULTS = {"decisions_not_optimal", "decisions_infeasible", "sense_looks_reversed", "decisions_never_change"}


@pytest.fixture
def costs(random):
    return random.uniform(0.5, 1.5, 24) + random.normal(0, 0.3, (300, 24))


@pytest.mark.parametrize("level", [0, 1e4])
def test_yesterdays_decisions_are_not_optimal_at_any_level(costs, level):
    late = np.roll(cheapest(costs, PATHS), 1, axis=0)
    alone = covregret.from_archive(costs + level, late)
    assert (alone.basis, alone.regret) == ("unknown", None)
    assert "/compare" in alone.warnings[0].message and "/regret/demand" in alone.warnings[0].message
    with_problem = covregret.from_archive(costs + level, late, problem=GRID)
    assert with_problem.regret and codes(alone) & FAULTS == codes(with_problem) & FAULTS == {"decisions_not_optimal"}


def test_one_bad_row_among_many_is_found_and_named(random):
    costs = random.normal(size=(20_000, 4))
    decisions = pick_one(costs)
    decisions[12_345] = pick_one(-costs[12_345])
    assert "index 12345" in covregret.from_archive(costs, decisions).warnings[0].message


@pytest.mark.parametrize("extra", [{}, {"problem": GRID}])
def test_profits_sent_as_costs(costs, extra):
    assert codes(covregret.from_archive(-costs, cheapest(costs, PATHS), **extra)) & FAULTS == {"sense_looks_reversed"}


def test_one_decision_throughout(costs):
    report = covregret.from_archive(costs, np.full(costs.shape, 1 / 3))
    assert (report.regret, report.covariance.estimate) == (None, approx(0, abs=1e-30))
    assert "decisions_never_change" in codes(report)


def test_decisions_that_are_best_for_another_problem_fail_the_spot_check(costs):
    report = covregret.from_archive(costs, cheapest(costs, PATHS[:8]), problem=GRID)
    assert codes(report) & FAULTS == {"decisions_not_optimal"}


def test_one_infeasible_row_is_named(costs):
    decisions = cheapest(costs, PATHS)
    decisions[77] /= 2
    report = covregret.from_archive(costs, decisions, problem=GRID)
    assert report.warnings[0].code == "decisions_infeasible" and "index 77" in report.warnings[0].message


@pytest.mark.parametrize("places", [2, 4])
@pytest.mark.parametrize("ridge", [0, 1])
def test_rounded_decisions_raise_no_alarm(random, places, ridge):
    rules = {"A_ub": random.uniform(0.1, 1, (4, 6)), "b_ub": [3, 4, 3, 5], "lower": 0}
    costs = random.normal(-1, 1, (60, 6))
    decisions = by_cvxpy(costs, ridge * np.eye(6), **rules)[1].round(places)
    assert not codes(covregret.from_archive(costs, decisions)) & FAULTS
    assert not codes(covregret.from_archive(costs, decisions, problem={"ridge": ridge, **rules})) & FAULTS


def test_a_small_solver_gap_raises_no_alarm(costs):
    totals = costs @ PATHS.T
    # The worst path within a relative gap of 0.1%.
    settled = PATHS[np.where(totals <= totals.min(axis=1, keepdims=True) * 1.001, totals, 0).argmax(axis=1)]
    assert (settled != cheapest(costs, PATHS)).any()
    assert not codes(covregret.from_archive(costs, settled, problem=GRID)) & FAULTS
    assert covregret.from_archive(costs, settled).basis == "best_logged"


def test_a_decision_at_mean_that_is_not_best_is_pointed_out(costs):
    worst = cheapest(-costs.mean(axis=0), PATHS)
    assert "decision_at_mean_not_best" in codes(
        covregret.from_archive(costs, cheapest(costs, PATHS), decision_at_mean=worst)
    )


@pytest.mark.parametrize("bracket", [False, True])
def test_a_rare_best_decision_stretches_the_interval_over_the_truth(random, bracket):
    costs = random.uniform(0.5, 1.5, 60) + random.normal(0, 0.3, (40, 60))
    decisions = costs <= np.median(costs, axis=1, keepdims=True)
    truth = np.sort(costs)[:, :30].sum(axis=1).mean() - np.sort(costs.mean(axis=0))[:30].sum()
    report = covregret.from_archive(costs, decisions, bracket=bracket)
    assert "best_logged_is_rare" in codes(report)
    assert report.regret.estimate < truth < report.regret.interval[1] <= 0


@pytest.mark.parametrize("seed", range(8))
def test_the_bracket_holds_the_regret_even_of_an_option_never_chosen(seed):
    random = np.random.default_rng(seed)
    options = np.vstack([np.eye(3), np.full(3, 0.33)])
    costs = random.lognormal(0, 1, (80, 3))
    decisions = cheapest(costs, options)
    low, high = covregret.from_archive(costs, decisions, bracket=True).bracket
    assert low - 1e-12 <= regret_over(costs, options) <= high <= 0
    loosest = by_cvxpy(costs.mean(axis=0)[None], A_ub=-costs, b_ub=-(costs * decisions).sum(axis=1))[0][0]
    assert high == approx((costs * decisions).sum(axis=1).mean() - loosest, abs=1e-6)


@pytest.mark.parametrize("sense", ["min", "max"])
@pytest.mark.parametrize("ridge", [0, 1])
def test_contributions_are_the_derivatives_of_the_objective_regret(random, sense, ridge):
    costs = random.uniform(-1, 1, 4) + random.normal(size=(50, 4))
    problem = {"A_ub": [[1, 2, 1, 1]], "b_ub": [2], "lower": 0, "upper": 1, "ridge": ridge}

    def slope(change):
        up, down = (covregret.from_problem(problem, costs + step * change, sense=sense) for step in (1e-5, -1e-5))
        return (up.objective_regret.estimate - down.objective_regret.estimate) / 2e-5

    report = covregret.from_problem(problem, costs, sense=sense)
    for column, unit in zip(report.contributions, np.eye(4), strict=True):
        assert column.covariance == approx(slope(unit * (costs - costs.mean(axis=0))), abs=1e-5)
        assert column.mean_gradient == approx(slope(unit), abs=1e-5)
    assert sum(column.residual for column in report.contributions) == approx(report.residual.estimate)


@pytest.mark.parametrize("given", [None, [100, 0, 0]], ids=["alone", "with decision_at_mean"])
@pytest.mark.parametrize("volumes_follow", ["nothing", "prices"])
def test_a_log_whose_volumes_change_is_told_so(random, given, volumes_follow):
    costs = random.normal([20, 21, 22], 2, (200, 3))
    volumes = random.uniform(60, 140, 200) if volumes_follow == "nothing" else 195 - 5 * costs.min(axis=1)
    report = covregret.from_archive(costs, pick_one(costs) * volumes[:, None], decision_at_mean=given)
    (told,) = [notice.message for notice in report.warnings if notice.code == "constraints_may_have_changed"]
    assert "/regret/taken" in told and "known" in told


def test_late_decisions_with_one_total_are_not_put_down_to_changing_constraints(random):
    costs = random.normal([20, 21, 22], 2, (200, 3))
    report = covregret.from_archive(costs, 100 * np.roll(pick_one(costs), 1, axis=0))
    assert "decisions_not_optimal" in codes(report) and "constraints_may_have_changed" not in codes(report)
