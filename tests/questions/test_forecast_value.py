"""The value of a forecast, against closed forms and brute force."""

import cvxpy as cp
import numpy as np
import pytest
from scipy import integrate, stats

import covregret

PICK_ONE = {"A_eq": [[1, 1]], "b_eq": [1], "lower": 0}
PAIR = {"names": ["rail", "road"], "mean": [10, 10.5], "covariance": [[1, 1.6], [1.6, 4]]}


def normal_gain(gap, spread):
    return spread * stats.norm.pdf(gap / spread) - gap * stats.norm.sf(gap / spread)


def values(reply):
    return {group.name: group.value.estimate for group in reply.groups}


def pair_rows(n, seed=0):
    return np.random.default_rng(seed).multivariate_normal(PAIR["mean"], PAIR["covariance"], n)


def test_the_covariance_can_rank_two_costs_backwards():
    problem, costs = {"lower": 0, "upper": 1}, {"mean": [20, 0], "std": [10, 0.5]}
    first, second = covregret.from_problem(problem, distribution=costs).contributions
    reply = covregret.forecast_value(problem, distribution=costs, r_squared=[0, 0.64, 1])
    assert first.covariance < second.covariance
    assert list(values(reply).values()) == pytest.approx([normal_gain(20, 10), normal_gain(0, 0.5)], rel=0.05)
    curve = [0, normal_gain(20, 8) + normal_gain(0, 0.4), reply.perfect.estimate]
    assert [point.value.estimate for point in reply.curve] == pytest.approx(curve, rel=0.05)


@pytest.mark.parametrize("sense", ["min", "max"])
def test_one_cost_says_something_of_another(sense):
    expected = {"rail": normal_gain(0.5, 0.6), "road": normal_gain(0.5, 1.2)}
    assert values(covregret.forecast_value(PICK_ONE, distribution=PAIR, sense=sense)) == pytest.approx(expected, 0.02)
    reply = covregret.forecast_value(PICK_ONE | {"names": PAIR["names"]}, pair_rows(4000), sense=sense)
    assert values(reply) == pytest.approx(expected, rel=0.15)


def test_lognormal_costs_against_an_integral():
    mean, covariance = np.array([1, 1.2]), np.array([[0.5, 0.3], [0.3, 1.5]])
    logs = np.log1p(covariance / np.outer(mean, mean))
    slope, spread = logs[0, 1] / logs[0, 0], np.sqrt(logs[0, 0])

    def gain(z):
        rail = np.exp(spread * z - spread**2 / 2)
        road = 1.2 * np.exp(slope * spread * z - (slope * spread) ** 2 / 2)
        return max(rail - road, 0) * stats.norm.pdf(z)

    reply = covregret.forecast_value(PICK_ONE, distribution=covregret.Lognormal(mean=mean, covariance=covariance))
    assert reply.groups[0].value.estimate == pytest.approx(integrate.quad(gain, -8, 10, limit=200)[0], rel=0.03)


def test_a_discrete_law_is_exact():
    random = np.random.default_rng(1)
    costs, chances = random.integers(1, 4, (30, 3)).astype(float), random.dirichlet(np.ones(30))
    problem, law = {"A_eq": [[1, 1, 1]], "b_eq": [1], "lower": 0}, {"values": costs, "probabilities": chances}
    reply = covregret.forecast_value(problem, distribution=covregret.Discrete(**law))
    for column, group in enumerate(reply.groups):
        knowing = sum(((chances * (costs[:, column] == value)) @ costs).min() for value in (1, 2, 3))
        assert group.value.interval == pytest.approx([(chances @ costs).min() - knowing] * 2)


def test_a_sample_sent_as_a_discrete_law_is_warned_of():
    law = covregret.Discrete(values=pair_rows(20), probabilities=[0.05] * 20)
    assert [each.code for each in covregret.forecast_value(PICK_ONE, distribution=law).warnings] == [
        "scenarios_revealed"
    ]


def test_under_a_quadratic_a_column_is_worth_its_variance():
    z, cost = cp.Variable(2), cp.Parameter(2)
    problem = cp.Problem(cp.Minimize(cost @ z + cp.quad_form(z, np.diag([1, 2]))))
    costs = np.random.default_rng(0).normal([1, -1], [10, 0.5], (2000, 2))
    reply = covregret.forecast_value(problem, costs, r_squared=[0.3])
    assert reply.groups[0].value.estimate == pytest.approx(costs[:, 0].var() / 4, rel=0.01)
    low, high = reply.groups[1].value.interval
    assert low < 0.25 / 8 < high < 1
    assert reply.curve[0].value.estimate == pytest.approx(0.3 * reply.perfect.estimate)


@pytest.mark.parametrize("width", [1, 30])
def test_noise_is_worth_nothing(width):
    """The two real options tie, where a fit to noise finds a gain most easily."""
    problem, found = {"A_eq": [[1] * (2 + width)], "b_eq": [1], "lower": 0}, []
    for seed in range(25):
        costs = np.random.default_rng(seed).normal([10, 10] + [50] * width, 1, (60, 2 + width))
        reply = covregret.forecast_value(problem, costs, groups={"noise": list(range(2, 2 + width))}, r_squared=[])
        assert reply.groups[0].value.interval[0] <= 0
        found.append(reply.groups[0].value.estimate)
    assert np.mean(found) < 0.05 * normal_gain(0, np.sqrt(2))


def test_all_the_columns_together_are_worth_the_regret():
    costs = pair_rows(80)
    reply = covregret.forecast_value(PICK_ONE, costs, groups={"all": ["*"]})
    assert reply.groups[0].value == reply.perfect
    assert reply.perfect.estimate == pytest.approx(costs.mean(axis=0).min() - costs.min(axis=1).mean())


def test_volumes_and_gaps_weigh_each_row():
    costs, volume = pair_rows(3000), np.tile([1.0, 5.0], 1500)
    costs[::10, 1] = np.nan
    problem = {"kind": "sourcing", "demand": "volume"}
    reply = covregret.forecast_value(problem, costs, known={"volume": volume}, r_squared=[0.5])
    offered = (volume * np.isfinite(costs[:, 1])).mean()
    assert values(reply)["1"] == pytest.approx(offered * normal_gain(0.5, 1.2), rel=0.15)
    assert reply.curve[0].value.estimate == pytest.approx(offered * normal_gain(0.5, np.sqrt(0.9)), rel=0.15)


def test_of_many_columns_those_that_could_turn_a_decision_are_valued():
    mean, spread = np.repeat([50, 0.0], [40, 5]), np.repeat([10, 1.0], [40, 5])
    reply = covregret.forecast_value(
        {"lower": 0, "upper": 1}, distribution={"mean": mean, "std": spread}, scenarios=256
    )
    assert (len(reply.groups), reply.groups_left_out) == (20, 25)
    assert [values(reply)[str(column)] for column in range(40, 45)] == pytest.approx([normal_gain(0, 1)] * 5, rel=0.1)


def test_a_misspelled_member_is_named():
    with pytest.raises(covregret.InvalidInputError, match=r"'raill'.*did you mean 'rail'"):
        covregret.forecast_value(PICK_ONE, distribution=PAIR, groups={"trains": ["raill"]})


def test_noise_that_wanders_is_worth_little():
    problem, shares = {"A_eq": [[1] * 7], "b_eq": [1], "lower": 0}, []
    for seed in range(30):
        costs = np.random.default_rng(seed).normal(0, 1, (200, 7)).cumsum(axis=0) + np.repeat([100, 500], [2, 5])
        reply = covregret.forecast_value(problem, costs, groups={"noise": [2, 3, 4, 5, 6]}, r_squared=[])
        shares.append([reply.groups[0].value.estimate, reply.perfect.estimate])
    noise, perfect = np.mean(shares, axis=0)
    assert noise < 0.1 * perfect
