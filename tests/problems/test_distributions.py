import numpy as np
import pytest
from pytest import approx
from scipy import stats

import covregret
from oracles import PICK_ONE

UNIT_BOX = {"lower": 0, "upper": 1}


def gap_regret(spread):
    """Of picking one of two costs with equal means and a normal difference."""
    return -spread * stats.norm.pdf(0)


@pytest.mark.parametrize(
    ("problem", "distribution", "expected"),
    [
        (UNIT_BOX, {"kind": "uniform", "low": [-1], "high": [3]}, -1 / 8),
        (UNIT_BOX, {"kind": "student_t", "mean": [0], "std": [2**0.5], "df": 4}, -0.5),
        (PICK_ONE, {"mean": [1, 1], "covariance": [[2, 1], [1, 3]]}, gap_regret(3**0.5)),
        (
            PICK_ONE,
            {"kind": "lognormal", "mean": [1, 1], "std": [0.5, 0]},
            1 - 2 * stats.norm.cdf(np.log(1.25) ** 0.5 / 2),
        ),
        (
            PICK_ONE,
            {"kind": "lognormal", "mean": [1, 1], "covariance": [[1, 0.5], [0.5, 1]]},
            1 - 2 * stats.norm.cdf((2 * np.log(2 / 1.5)) ** 0.5 / 2),
        ),
    ],
)
def test_each_kind_against_its_closed_form(problem, distribution, expected):
    regret = covregret.from_problem(problem, distribution=distribution, confidence=0.999).regret
    assert regret.interval[0] < expected < regret.interval[1]
    assert regret.estimate == approx(expected, rel=0.03)


def test_discrete_scenarios_are_exact_on_both_routes():
    scenarios = covregret.Discrete(values=[[1, 3], [5, 2], [2, 6]], probabilities=[0.5, 0.3, 0.2])
    reply = covregret.saa(PICK_ONE, distribution=scenarios)
    assert (reply.report.regret.estimate, reply.saa.estimate) == approx((-0.9, -0.9))
    assert (reply.report.regret.std_error, reply.report.interval_method) == (0, "exact")


def test_dated_scenarios_keep_their_probabilities():
    values = {"index": ["2024-03", "2024-01", "2024-02"], "data": [[1, 3], [5, 2], [2, 6]]}
    scenarios = {"kind": "discrete", "values": values, "probabilities": [0.5, 0.3, 0.2]}
    report = covregret.from_problem(PICK_ONE, distribution=scenarios, return_decisions=True)
    assert (report.regret.estimate, report.decisions) == (approx(-0.9), [[1, 0], [0, 1], [1, 0]])


def test_markowitz_loses_d_over_lambda(random):
    factor = random.normal(size=(5, 5))
    distribution = covregret.Normal(mean=random.normal(size=5), covariance=factor @ factor.T)
    report = covregret.from_problem({"Q": "covariance", "risk_aversion": 2}, distribution=distribution)
    assert (report.regret.estimate, report.objective_regret.estimate) == approx((-2.5, -1.25))
    assert (report.n, report.solves, report.interval_method) == (None, 0, "exact")


def test_the_seed_fixes_the_draws():
    def regret(seed):
        return covregret.from_problem(UNIT_BOX, distribution={"mean": 0, "std": 1}, scenarios=100, seed=seed).regret

    assert regret(1) == regret(1) != regret(2)


def test_saa_draws_its_own_rows():
    reply = covregret.saa(UNIT_BOX, distribution={"mean": 1, "std": 1}, scenarios=300, confidence=0.999)
    assert reply.saa.interval[0] < -0.08332 < reply.saa.interval[1]
    assert reply.covariance_gap == approx(abs(1 - reply.saa.estimate / reply.report.covariance.estimate))


@pytest.mark.parametrize(
    ("distribution", "words"),
    [
        ({"mean": [0, 0], "covariance": [[1, 2], [2, 1]]}, "negative eigenvalue"),
        ({"mean": [0, 0]}, "covariance or std"),
        ({"mean": [0, 0], "std": [1, -1]}, "negative std"),
        ({"kind": "lognormal", "mean": [0, 1], "std": 1}, "above zero"),
        ({"kind": "lognormal", "mean": [1, 1], "covariance": [[4, -3], [-3, 4]]}, "No lognormal"),
        ({"kind": "student_t", "mean": [0, 0], "std": 1, "df": 2}, "df"),
        ({"kind": "uniform", "low": [1, 1], "high": [0, 2]}, "above high"),
        ({"kind": "discrete", "values": [[1, 2], [2, 1]], "probabilities": [0.5, 0.4]}, "sum to 1"),
    ],
)
def test_impossible_distributions_are_refused(distribution, words):
    with pytest.raises(covregret.InvalidInputError, match=words):
        covregret.from_problem(PICK_ONE, distribution=distribution)


def test_a_model_files_own_costs_are_owned_up_to_and_read_options_are_not_ignored(tmp_path):
    (model := tmp_path / "model.lp").write_text("Minimize\n cost: a + 2 b\nSubject To\n one: a + b = 1\nEnd\n")
    distribution = {"mean": [1], "std": [1], "names": ["a"]}
    report = covregret.from_problem(model, distribution=distribution)
    assert "costs_from_file" in [warning.code for warning in report.warnings]
    with pytest.raises(covregret.InvalidInputError, match="read applies to tables"):
        covregret.from_problem(model, distribution=distribution, read={"transpose": True})


def test_probabilities_may_miss_one_by_a_thousandth_and_are_then_scaled():
    def regret(third):
        scenarios = {"kind": "discrete", "values": [[1, 3], [5, 2], [2, 6]], "probabilities": [third] * 3}
        return covregret.from_problem(PICK_ONE, distribution=scenarios).regret.estimate

    assert regret(0.333) == approx(-1, rel=1e-12)
    with pytest.raises(covregret.InvalidInputError, match="sum to 1"):
        regret(0.3329)
