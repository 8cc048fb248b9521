"""Monitors of model files, references and sourcing, against figures worked out by hand."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import covregret
from covregret.declaring.question import refusing_overflow
from covregret.monitors import operations
from covregret.presentation.reply import html
from covregret.readers.formats.file import File
from stored_fixtures import DAYS, PICK_ONE, PLAN

BUY = {"names": ["rail", "road"], "A_eq": [[1, 1]], "b_eq": ["need"], "lower": 0}


@pytest.fixture
def url(tmp_path):
    with refusing_overflow():  # as in a worker
        yield f"sqlite:///{tmp_path}/monitors.db"


def watched(url, definition, **tables):
    """Sends 300 rows in several batches, and checks that a copy made through JSON has the same figures."""
    made = operations.create(url, "m", definition | {"window": 20})[0]
    for rows in (slice(1), slice(1, 40), slice(40, 299), slice(299, 300)):
        reply = operations.append(url, "m", {field: table[rows] for field, table in tables.items()}, None)
    stated = json.loads(made.model_dump_json())["definition"]
    assert operations.create(url, "m", stated)[1] is False
    operations.create(url, "copy", stated)
    copy = operations.append(url, "copy", json.loads(operations.export(url, "m", {}).model_dump_json()), None)
    assert copy.taken_objective_regret.estimate == approx(reply.taken_objective_regret.estimate)
    assert copy.window.regret.estimate == approx(reply.window.regret.estimate)
    assert (copy.faulty_rows, reply.faulty_rows, reply.overall_method) == (0, 0, "running")
    assert "2024-05-" in html(operations.through_time(url, "m"), "page", str)
    return reply


def frame(values, *columns):
    return pd.DataFrame(values, DAYS[:300], columns)


@pytest.mark.parametrize("problem", [BUY, File(PLAN.encode())], ids=["references", "model file"])
def test_known_volumes(url, random, problem):
    costs, need = random.uniform(5, 9, (300, 2)), random.integers(1, 9, 300)
    known = frame(np.column_stack([need * 0, need]), "spare", "need")
    reply = watched(
        url, {"problem": problem}, costs=frame(costs, "rail", "road"), taken=np.outer(need, [1, 0]), known=known
    )
    assert reply.taken_regret.estimate == approx((need * (costs.min(axis=1) - costs[:, 0])).mean())
    latest = costs[-20:]
    assert reply.window.regret.estimate == approx(
        (need[-20:] * (latest.min(axis=1) - latest[:, latest.mean(axis=0).argmin()])).mean()
    )
    assert reply.overall is None and operations.export(url, "m", {}).known == need[:, None].tolist()
    mended = operations.replace_row(url, "m", 0, {"costs": [9, 5], "taken": [1, 0], "known": [1000]})
    assert (mended.faulty_rows, mended.warnings[-1].code) == (1, "decisions_infeasible")
    with pytest.raises(covregret.CovregretError, match="need"):
        operations.append(url, "m", {"costs": [1, 2]}, None)


def test_a_model_file_keeps_its_own_cost_for_a_variable_with_no_column(url, random):
    rail = random.uniform(0, 3, 300)
    reply = watched(url, {"model_file": PLAN}, costs=frame(rail, "rail"), taken=frame([[1, 0]] * 300, "rail", "road"))
    assert reply.taken_regret.estimate == approx((np.minimum(rail, 1) - rail).mean())
    assert reply.overall.regret.estimate == approx(np.minimum(rail, 1).mean() - 1)


@pytest.mark.parametrize("sense", ["min", "max"])
def test_one_price_beside_a_fixed_cost_has_running_figures(url, random, sense):
    price, best = random.uniform(0, 3, 300), np.minimum if sense == "min" else np.maximum
    problem = PICK_ONE | {"names": ["spot", "contract"], "cost": [{"column": "price", "times": 2}, 2.5]}
    reply = watched(
        url, {"problem": problem, "sense": sense}, costs=frame(price, "price"), taken=frame([0.25] * 300, "spot")
    )
    hindsight = best(2 * price, 2.5).mean()
    assert reply.taken_regret.estimate == approx(-abs(hindsight - (0.5 * price + 0.75 * 2.5).mean()))
    assert reply.overall.regret.estimate == approx(-abs(hindsight - best(2 * price.mean(), 2.5)))
    assert reply.overall.objective_in_hindsight == approx(hindsight)
    assert (reply.overall.variables, reply.overall.d) == (["spot", "contract"], 1)
    assert reply.overall.decision_at_mean == approx([0, 1] if sense == "min" else [1, 0])


def test_trading_costs_are_part_of_the_loss(url, random):
    returns = random.normal(0, 0.02, (300, 2))
    book = {"kind": "portfolio", "risk_aversion": 0, "previous": [1, 0], "trading_cost": 0.005}
    reply = watched(url, {"problem": book}, costs=frame(returns, "a", "b"), taken=np.tile([0.5, 0.5], (300, 1)))
    net = returns - [0, 0.01]
    assert reply.taken_regret.estimate == approx((net.mean(axis=1) - net.max(axis=1)).mean())
    assert reply.overall.regret.estimate == approx(net.mean(axis=0).max() - net.max(axis=1).mean())


def test_sourcing_with_missing_offers_buys_what_was_taken(url, random):
    costs, loads = random.uniform(5, 9, (300, 4)), random.integers(0, 9, (300, 2))
    costs[random.random(300) < 0.3, 1] = costs[0, 3] = costs[-1, 1] = np.nan
    taken, sourcing = np.kron(loads, [1, 0]), {"kind": "sourcing", "groups": ["north", "north", "south", "south"]}
    reply = watched(url, {"problem": sourcing}, costs=frame(costs, *"abcd"), taken=frame(taken, *"abcd"))
    losses = (loads * (np.nanmin(costs.reshape(-1, 2, 2), axis=2) - costs[:, ::2])).sum(axis=1)
    assert reply.taken_regret.estimate == approx(losses.mean()) and reply.overall is None
    reply = operations.append(url, "m", {"costs": {"a": 5, "b": None, "c": 9, "d": 7}, "taken": {"c": 3}}, None)
    assert reply.taken_regret.estimate == approx((losses.sum() - 6) / 301)
    operations.append(url, "m", {"costs": {"d": 7, "a": 5}}, None)
    page = operations.export(url, "m", {"offset": 301})
    assert (page.costs, page.decisions, page.known) == ([[5, None, None, 7]], [[1, 0, 0, 1]], None)
    with pytest.raises(covregret.InvalidInputError, match="cannot be priced"):
        operations.append(url, "m", {"costs": {"a": 5, "c": 9}, "taken": {"b": 3}}, None)


def test_long_tables_come_week_by_week(url):
    def week(day, heading, *lines):
        return File("\n".join([f"week,lane,carrier,{heading}", *(f"{day},{line}" for line in lines)]).encode())

    operations.create(url, "m", {"problem": {"kind": "sourcing", "groups": "lane"}})
    for day, quotes, booked in (
        ("2024-01-01", ["N,ace,10", "N,bee,12", "S,ace,20", "S,bee,17"], ["N,bee,3", "S,bee,2"]),
        ("2024-01-08", ["S,bee,19", "S,ace,18", "N,bee,11"], ["S,bee,4", "N,bee,1"]),
    ):
        reply = operations.append(
            url, "m", {"costs": week(day, "rate", *quotes), "taken": week(day, "loads", *booked)}, None
        )
    assert (reply.rows, reply.taken_regret.estimate) == (2, approx(-(6 + 4) / 2))
    operations.create(url, "copy", reply.definition)
    assert (
        operations.append(url, "copy", operations.export(url, "m", {}).model_dump(), None).taken_regret
        == reply.taken_regret
    )


@pytest.mark.parametrize(
    "definition",
    [
        {"problem": PICK_ONE | {"upper": 0.4}},
        {"problem": {"A_eq": [[2, 2]], "b_eq": [1], "integer": True, "lower": 0, "upper": 5}},
        {"problem": {"A_eq": [[1, 1], [1, 0]], "b_eq": [-1, "need"], "lower": 0}},
        {"problem": {"kind": "portfolio", "names": ["a", "b"], "risk_aversion": 0, "upper": 0.1}},
        {"problem": {"kind": "sourcing", "demand": 5, "capacity": [1, 2]}},
        {"problem": {"kind": "transportation", "supply": [1], "demand": [2, 2]}},
        {"model_file": PLAN.replace("End", "Bounds\n rail <= 0.1\n road <= 0.1\nEnd")},
        {"problem": {"lower": 1, "upper": 0}},
    ],
)
def test_a_problem_that_no_decision_meets_is_refused_at_once(url, definition):
    with pytest.raises(covregret.InfeasibleError):
        operations.create(url, "m", definition)


def test_a_problem_whose_feasibility_is_hard_to_tell_is_made(url, monkeypatch):
    monkeypatch.setattr("covregret.monitors.definition.FEASIBILITY_SECONDS", 0.2)
    weights = np.random.default_rng(0).integers(0, 100, (6, 50))
    split = {"A_eq": weights, "b_eq": weights.sum(axis=1) // 2, "lower": 0, "upper": 1, "integer": True}
    assert operations.create(url, "m", {"problem": split})[1]


def test_a_number_out_of_its_range_is_refused_at_once(url):
    with pytest.raises(covregret.InvalidInputError, match="efficiency"):
        operations.create(url, "m", {"problem": {"kind": "storage", "capacity": 1, "power": 1, "efficiency": 85}})


@pytest.mark.parametrize(
    "definition",
    [
        {"problem": {"A_eq": [[1, "yield"]], "b_eq": [1], "lower": 0, "upper": ["cap", 2]}},
        {"problem": {"kind": "sourcing", "demand": "need", "capacity": [1, 2], "max_share": 0.6}},
        {"problem": {"kind": "sourcing", "capacity": [0.1, 0.2]}},
        {"problem": {"kind": "storage", "capacity": 1, "power": 1}},
        {"problem": {"lower": [0, None], "upper": [np.inf, 1]}},
        {"problem": {"lower": "floor", "upper": -1}},
    ],
)
def test_a_problem_that_some_rows_could_meet_is_made_and_read_back(url, definition):
    stated = json.loads(operations.create(url, "m", definition)[0].model_dump_json())["definition"]
    assert operations.create(url, "m", stated)[1] is False


@pytest.mark.parametrize("page_rows", [1, 2, 3])
def test_a_page_with_no_taken_decision_can_be_appended(url, page_rows):
    for name in ("m", "copy"):
        operations.create(url, name, {"problem": PICK_ONE})
    operations.append(url, "m", {"costs": [[1, 2], [4, 3], [5, 6]]}, None)
    operations.append(url, "m", {"costs": [8, 7], "taken": [1, 0]}, None)
    for offset in range(0, 4, page_rows):
        page = operations.export(url, "m", {"offset": offset, "limit": page_rows})
        operations.append(url, "copy", json.loads(page.model_dump_json()), None)
    copy = operations.export(url, "copy", {})
    assert (copy.costs, copy.taken) == ([[1, 2], [4, 3], [5, 6], [8, 7]], [None, None, None, [1, 0]])


def test_an_option_that_comes_late_is_refused_with_a_remedy_that_works(url):
    late = {"costs": {"ace": 5, "Bee": 4, "cat": 1}, "taken": {"ace": 1}}
    for name, first in (("m", {"ace": 5, "bee": 6}), ("all", {"ace": 5, "bee": 6, "cat": None})):
        operations.create(url, name, {"problem": {"kind": "sourcing"}})
        operations.append(url, name, {"costs": first, "taken": {"ace": 1}}, None)
    with pytest.raises(covregret.ShapeMismatchError, match=r"has 'cat', .* first batch names every option"):
        operations.append(url, "m", late, None)
    assert operations.append(url, "all", late, None).taken_regret.estimate == approx(-4 / 2)
    chosen = late | {"read": {"tables": {"costs": {"columns": ["ace", "Bee"]}}}}
    assert operations.append(url, "m", chosen, None).taken_regret.estimate == approx(-1 / 2)
