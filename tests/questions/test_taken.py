"""What was overpaid, against plain arithmetic."""

import numpy as np
import pandas as pd
import pytest

import covregret
from covregret import InfeasibleError, InvalidInputError, ShapeMismatchError
from oracles import codes

COSTS = pd.DataFrame({"a": [1.0, 4, 2, 5], "b": [3.0, 2, 3, 1]}, index=list("wxyz"))
# Row x overpays 2 on 20 units, and row y 1 on 30.
TAKEN = pd.DataFrame({"a": [10.0, 20, 0, 0], "b": [0.0, 0, 30, 40]}, index=COSTS.index)
DEMAND = {"kind": "sourcing", "demand": "volume"}
WITH_SPOT = {"names": ["a", "b", "spot"], "cost": ["a", "b", 2.5], "A_eq": [[1, 1, 1]], "b_eq": ["volume"], "lower": 0}


def test_long_files_give_the_overpayment_by_lane_and_by_week(tmp_path, random):
    weeks = pd.date_range("2024-01-01", periods=30, freq="7D").strftime("%Y-%m-%d")
    keys = pd.MultiIndex.from_product([weeks, ["north", "south"], list("pqr")], names=["week", "lane", "carrier"])
    rates = pd.DataFrame({"rate": random.uniform(80, 120, len(keys)).round(2)}, keys).reset_index()
    rates = rates.sample(frac=0.85, random_state=0)
    booked = rates.sample(90, replace=True, random_state=1).assign(loads=random.integers(1, 9, 90))
    rates.to_csv(tmp_path / "rates.csv", index=False)
    booked[["carrier", "lane", "week", "loads"]].to_csv(tmp_path / "booked.csv", index=False)

    problem = covregret.Sourcing(groups="lane")
    reply = covregret.from_taken(tmp_path / "rates.csv", tmp_path / "booked.csv", problem=problem, return_periods=True)
    lines = booked.join(rates.groupby(["week", "lane"]).rate.min().rename("least"), on=["week", "lane"])
    lines["loss"] = (lines.least - lines.rate) * lines.loads
    assert reply.total == pytest.approx(lines.loss.sum())
    assert {group.name: group.total for group in reply.groups} == pytest.approx(dict(lines.groupby("lane").loss.sum()))
    by_week = lines.groupby("week").loss.sum().reindex(weeks, fill_value=0)
    assert (reply.periods.at, reply.periods.objective_regret) == (list(weeks), pytest.approx(list(by_week)))


@pytest.mark.parametrize(
    ("taken", "total"),
    [
        (TAKEN.iloc[::-1, ::-1], -70),
        (TAKEN.drop("x"), -30),
        (TAKEN[["a"]], -40),
        (TAKEN.replace(0, np.nan), -70),
        (pd.concat([TAKEN, TAKEN]), -140),
    ],
)
def test_what_is_absent_is_zero_and_what_repeats_adds_up(taken, total):
    assert covregret.from_taken(COSTS, taken).total == pytest.approx(total)


def test_a_seller_loses_against_the_highest_price():
    assert covregret.from_taken(COSTS, TAKEN, sense="max").total == pytest.approx(-(2 * 10 + 4 * 40))


@pytest.mark.parametrize(
    ("columns", "names", "groups"),
    [("abc", "cab", "snn"), (range(3), "abc", "nns"), ("abc", "012", "nns")],
)
def test_groups_follow_the_problems_names_as_on_other_routes(columns, names, groups):
    costs, taken = (table.set_axis(list(columns), axis=1) for table in (COSTS.assign(c=0.5), TAKEN.assign(c=1)))
    reply = covregret.from_taken(costs, taken, problem=covregret.Sourcing(names=list(names), groups=list(groups)))
    assert [(group.name, group.total) for group in reply.groups] == [("n", pytest.approx(-70)), ("s", 0)]


def test_what_cannot_be_priced_is_refused():
    with pytest.raises(InvalidInputError, match="column 'a' in row 'x'"):
        covregret.from_taken(COSTS.replace(4, np.nan), TAKEN)
    with pytest.raises(InvalidInputError, match="negative at row 'w'"):
        covregret.from_taken(COSTS, -TAKEN)


@pytest.mark.parametrize(("booked", "feasible"), [(30, True), (15, False)])
def test_a_small_row_is_held_to_its_own_demand_beside_a_huge_one(booked, feasible):
    taken = TAKEN.assign(b=[0, 0, booked, 4e8])
    reply = covregret.from_taken(COSTS, taken, problem=DEMAND, known={"volume": [10, 20, 30, 4e8]})
    assert (reply.feasible, "decisions_infeasible" in codes(reply)) == (feasible, not feasible)


def test_a_solvers_traces_in_a_row_with_no_volume_are_forgiven():
    taken = TAKEN.assign(a=[1e-9, -1e-9, 1e-9, 0], b=[1e-9, 0, 0, 40])
    assert covregret.from_taken(COSTS, taken, problem=DEMAND, known={"volume": [0, 0, 0, 40]}).feasible


def test_a_variable_that_is_left_out_is_solved_for():
    reply = covregret.from_taken(COSTS, TAKEN / 2, problem=WITH_SPOT, known={"volume": [10, 20, 30, 40]})
    paid, least = (10 + 80 + 90 + 40) / 2 + 2.5 * 50, 10 + 40 + 60 + 40
    assert (reply.total, reply.feasible) == (pytest.approx(least - paid), True)
    with pytest.raises(ShapeMismatchError, match="whose cost is uncertain"):
        covregret.from_taken(COSTS, TAKEN[["a"]].assign(spot=0), problem=WITH_SPOT, known={"volume": [10, 20, 30, 40]})


def test_a_small_row_that_cannot_be_completed_is_named():
    taken = TAKEN.assign(b=[0, 0, 30, 4e8])
    with pytest.raises(InfeasibleError, match="row 'x'"):
        covregret.from_taken(COSTS, taken, problem=WITH_SPOT, known={"volume": [10, 15, 30, 4e8]})


def test_trades_beyond_the_turnover_still_pay_their_whole_cost():
    book = covregret.Portfolio(risk_aversion=0, previous=0.5, trading_cost=0.1, turnover=0.2)
    reply = covregret.from_taken(COSTS - 3, {"a": [0] * 4, "b": [1] * 4}, problem=book)
    assert (reply.objective_taken, reply.feasible) == (pytest.approx(-0.75 - 0.1), False)
