"""A huge cost that nobody pays changes neither the regret nor its interval. The oracle works in exact fractions."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from pytest import approx

import covregret
from covregret.monitors import operations
from covregret.monitors.sums import Sums
from oracles import codes

PICK_ONE = {"A_eq": [[1, 1, 1]], "b_eq": [1], "lower": 0}
CLOSURES = {
    "always": slice(None),
    "first row": slice(1),
    "one later row": slice(45, 46),
    "every third row": slice(1, None, 3),
    "later half": slice(30, None),
}
each_closure = pytest.mark.parametrize("closed", CLOSURES.values(), ids=CLOSURES)


def lanes(closed, price=1e20, n=60):
    """The third lane is the cheapest in the first row, and in many others, unless it is closed."""
    costs = np.random.default_rng(5).uniform([1, 2, 1], [5, 6, 4], (n, 3)).round(2)
    costs[0, 2] = 0.5
    costs[closed, 2] = price
    return costs


def best(costs):
    return np.eye(3)[costs.argmin(axis=1)]


def exact_losses(costs, lane=None):
    rows = [[Fraction(cost) for cost in row] for row in costs.tolist()]
    if lane is None:
        lane = min(range(3), key=lambda lane: sum(row[lane] for row in rows))
    return np.array([float(min(row) - row[lane]) for row in rows])


def assert_is_mean_of(figure, losses):
    error = losses.std(ddof=1) / np.sqrt(len(losses))
    assert figure.estimate == approx(losses.mean(), rel=1e-9)
    assert error / 2 < figure.std_error < 3 * error
    assert error < figure.estimate - figure.interval[0] < 12 * error
    assert error < figure.interval[1] - figure.estimate < 12 * error


ROUTES = {
    "table": lambda costs: covregret.from_problem(PICK_ONE, costs),
    "profits": lambda costs: covregret.from_problem(PICK_ONE, -costs, sense="max"),
    "archive": lambda costs: covregret.from_archive(costs, best(costs)),
    "bracket": lambda costs: covregret.from_archive(costs, best(costs), bracket=True),
    "stated": lambda costs: covregret.from_archive(costs, best(costs), problem=PICK_ONE),
    "given": lambda costs: covregret.from_archive(costs, best(costs), decision_at_mean=[1, 0, 0]),
}


@each_closure
@pytest.mark.parametrize("price", [1e9, 1e20])
@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
def test_a_report_has_the_rows_own_losses(route, price, closed):
    costs = lanes(closed, price)
    report = route(costs)
    assert_is_mean_of(report.regret, exact_losses(costs))
    assert report.residual.estimate == approx(report.regret.estimate - report.covariance.estimate)
    assert abs(report.objective_in_hindsight) == approx(costs.min(axis=1).mean())
    assert codes(report) <= {"residual_is_large", "serial_correlation", "heavy_tails", "slow_swings"}


@each_closure
def test_a_closed_lane_hides_no_bad_decision(closed):
    costs = lanes(closed)
    decisions = best(costs)
    decisions[10:20] = np.eye(3)[costs[10:20, :2].argmax(axis=1)]
    assert "decisions_not_optimal" in codes(covregret.from_archive(costs, decisions))
    assert "decisions_not_optimal" in codes(covregret.from_archive(costs, decisions, problem=PICK_ONE))


@each_closure
def test_a_discrete_distribution(closed):
    costs = lanes(closed)
    report = covregret.from_problem(
        PICK_ONE, distribution={"kind": "discrete", "values": costs, "probabilities": [1 / 60] * 60}
    )
    assert report.regret.estimate == approx(exact_losses(costs).mean())


def test_a_normal_distribution():
    """The mean of the lesser of two standard normals is -1/sqrt(pi)."""
    regret = covregret.from_problem(PICK_ONE, distribution={"mean": [3, 3, 1e20], "std": [1, 1, 1e18]}).regret
    assert regret.interval[0] < -1 / np.sqrt(np.pi) < regret.interval[1] < regret.interval[0] + 0.1


@each_closure
def test_saa(closed):
    costs = lanes(closed, 1e9)
    reply = covregret.saa(PICK_ONE, costs)
    assert reply.saa.estimate == approx(exact_losses(costs).mean(), rel=1e-5)
    assert "answers_disagree" not in codes(reply)


@each_closure
def test_a_policy_that_pays_for_a_closed_lane_blurs_no_other(closed):
    costs = lanes(closed)
    policies = {name: {"decisions": np.eye(3)[[lane] * 60]} for lane, name in enumerate("abc")}
    results = covregret.compare(costs, policies, problem=PICK_ONE).policies
    for lane in (0, 1):
        assert_is_mean_of(results[lane].regret, exact_losses(costs, lane))
    assert [each.in_best_set for each in results[:2]] == [True, False]


@each_closure
@pytest.mark.parametrize("logged", [False, True])
def test_rolling(closed, logged):
    costs = lanes(closed)
    source = {"decisions": best(costs)} if logged else {"problem": PICK_ONE}
    windows = covregret.rolling(costs, window=20, **source).windows
    assert [each.regret for each in windows] == approx([exact_losses(costs[i : i + 20]).mean() for i in range(40)])


def monitored(folder, costs, stated, cuts):
    url = f"sqlite:///{folder}/monitors.db"
    operations.create(url, "lanes", {"window": 20} | ({"problem": PICK_ONE} if stated else {}))
    for number, rows in enumerate(np.split(costs, cuts)):
        reply = operations.append(url, "lanes", {"costs": rows, "decisions": best(rows)}, str(number))
    return url, reply


@each_closure
@pytest.mark.parametrize("stated", [False, True])
def test_a_monitor(tmp_path, closed, stated):
    costs = lanes(closed, n=700)
    overall = monitored(tmp_path, costs, stated, [1, 2, 45, 46, 300])[1].overall
    assert_is_mean_of(overall.regret, exact_losses(costs))
    assert overall.objective_in_hindsight == approx(costs.min(axis=1).mean())


@pytest.mark.parametrize(("closure", "kept"), [("always", True), ("first row", False), ("one later row", False)])
def test_stored_sums_that_count_from_the_first_row_are_right_or_say_so(tmp_path, monkeypatch, closure, kept):
    def from_first_row(state, new):
        if not state.rows:
            state = replace(state, origin=np.array([new.costs[0], new.decisions[0]]), products=np.zeros(3))
        return state.origin, state.products, state.batches

    costs = lanes(CLOSURES[closure], n=700)
    with monkeypatch.context() as patch:
        patch.setattr(Sums, "_recentred", from_first_row)
        url = monitored(tmp_path, costs[:600], True, [])[0]
    reply = operations.append(url, "lanes", {"costs": costs[600:]}, "last")
    assert (reply.overall.regret and reply.overall.regret.estimate) == (
        approx(exact_losses(costs).mean()) if kept else None
    )
    assert ("digits_lost" in codes(reply)) != kept
