import numpy as np
import pytest
from pytest import approx

import covregret
from covregret.questions.saa import run
from oracles import PICK_ONE, codes, pick_one

NORMAL = {"mean": [3, 3.2], "std": 1}


def test_a_gap_on_the_same_rows_is_not_excused_by_sampling_error(random):
    costs = random.normal([3, 3.2], 1, (40, 2))
    logged, row = pick_one(costs), np.argsort(np.ptp(costs, axis=1))[15]
    assert "answers_disagree" not in codes(covregret.saa(PICK_ONE, costs, decisions=logged))
    logged[row] = 1 - logged[row]
    reply = covregret.saa(PICK_ONE, costs, decisions=logged)
    assert reply.report.regret.estimate - reply.saa.estimate == approx(np.ptp(costs[row]) / 40)
    assert np.ptp(costs[row]) / 40 < reply.saa.std_error
    assert "answers_disagree" in codes(reply)


@pytest.mark.parametrize(
    ("estimator", "distribution"),
    [
        ("continuous_report", NORMAL),
        ("discrete_report", {"kind": "discrete", "values": [[1, 2], [4, 1]], "probabilities": [0.7, 0.3]}),
    ],
)
def test_a_wrong_estimator_is_caught(monkeypatch, estimator, distribution):
    def ask():
        return codes(covregret.saa(PICK_ONE, distribution=distribution, scenarios=256))

    def tripled(*arguments):
        report = right(*arguments)
        regret = report.regret.model_copy(update={"estimate": 3 * report.regret.estimate})
        return report.model_copy(update={"regret": regret})

    assert "answers_disagree" not in ask()
    right = getattr(run, estimator)
    monkeypatch.setattr(run, estimator, tripled)
    assert "answers_disagree" in ask()


@pytest.mark.parametrize("money", [1e-3, 1, 1e9])
@pytest.mark.parametrize("mean", [-0.5, 0, 9])
@pytest.mark.parametrize("rules", [{}, {"lower": 0}, {"lower": 0, "upper": 1}, PICK_ONE])
def test_two_right_answers_agree(random, rules, mean, money):
    reply = covregret.saa({**rules, "ridge": money}, money * random.normal(mean, 1, (12, 2)))
    assert "answers_disagree" not in codes(reply)
