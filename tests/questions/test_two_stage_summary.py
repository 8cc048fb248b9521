"""What a planner reads of a reply in two stages."""

import re

import pytest

import covregret
from covregret.presentation.reply import html


def stores(count, rush_limit=None):
    return {
        "names": [f"{kind}{at}" for at in range(count) for kind in ("stock", "rush")],
        "cost": [6, 20] * count,
        "A_ub": [[-(column // 2 == at) for column in range(2 * count)] for at in range(count)],
        "b_ub": [{"column": f"demand{at}", "times": -1} for at in range(count)],
        "lower": 0,
        "upper": [None, rush_limit] * count,
    }


def test_the_sources_of_the_loss_sum_to_it_and_a_long_plan_says_what_is_left_out(random):
    demand = {f"demand{at}": random.uniform(10, 20 + at, 12) for at in range(12)}
    report = covregret.two_stage(stores(12), demand, first_stage=["stock*"])
    *_, last = lines = str(report).split("WHERE THE LOSS COMES FROM")[1].split("\n\n")[0].splitlines()[2:]
    assert last.startswith("all else")
    assert sum(float(line.split()[-1]) for line in lines) == pytest.approx(-report.regret.estimate, rel=1e-3)
    assert "and 2 others" in str(report)
    assert "10 of 12 decisions" in html(report, "page")


def test_exact_figures_with_no_plan_for_the_average_are_drawn_without_intervals_or_vss():
    demand = covregret.Discrete(values={"demand0": [40, 80]}, probabilities=[0.5, 0.5])
    report = covregret.two_stage(stores(1, rush_limit=0), distribution=demand, first_stage=["stock0"])
    charts = "".join(re.findall("<figure>.*?</figure>", html(report, "page"), re.DOTALL))
    assert "EVPI 120" in charts
    assert "VSS" not in charts
    assert "intervals" not in charts


def test_a_plan_that_failed_other_rows_is_not_advised(random):
    report = covregret.two_stage(
        stores(1, rush_limit=0), {"demand0": random.uniform(10, 20, 40)}, first_stage=["stock0"]
    )
    assert "plan_failed_other_rows" in [warning.code for warning in report.warnings]
    assert "Do not adopt the best plan" in str(report) and "Adopt" not in str(report)


def test_a_law_that_was_sampled_says_so():
    law = covregret.Normal(names=["demand0"], mean=[60], std=5)
    report = covregret.two_stage(stores(1), distribution=law, first_stage=["stock0"], scenarios=64)
    assert f"estimated from a sample of {report.n} outcomes" in " ".join(str(report).split())


def test_whole_numbers_say_why_the_loss_is_not_split():
    demand = {"demand0": [4, 9, 5, 7], "demand1": [8, 3, 6, 2]}
    report = covregret.two_stage(stores(2) | {"integer": True}, demand, first_stage=["stock*"])
    assert "cannot be split by column" in str(report)
