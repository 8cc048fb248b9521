"""The names, labels and order of tables that go by cvxpy parameter or by variable, here and through the clients."""

import asyncio
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest

import covregret

DAYS, TICKERS = pd.date_range("2024-01-01", periods=5), ["ACME", "BOLT", "CORE"]
w, r, held, cap = cp.Variable(3, name="w"), cp.Parameter(3, name="r"), cp.Parameter(3, name="held"), cp.Parameter()
BOOK = cp.Problem(
    cp.Maximize(r @ w - cp.sum_squares(w) - 0.3 * cp.norm1(w - held)), [cp.sum(w) == 1, cp.norm1(w) <= cap]
)
PICK = cp.Problem(cp.Minimize(r @ w), [cp.sum(w) == 1, w >= 0])


@pytest.fixture
def frames(random):
    tables = random.normal(size=(5, 3)), *random.dirichlet(np.ones(3), (2, 5))
    return *(pd.DataFrame(table, DAYS, TICKERS) for table in tables), pd.Series(np.linspace(1, 1.4, 5), DAYS)


def scored(returns, before, taken, caps, door=covregret, **options):
    known = {held: before, cap: caps}
    return door.from_taken(returns, taken, problem=BOOK, known=known, return_periods=True, **options)


def test_frames_give_their_names_and_labels(frames):
    returns, before, _, caps = frames
    report = covregret.from_problem(BOOK, returns, known={held: before, cap: caps}, return_periods=True)
    assert report.variables == [each.name for each in report.contributions] == TICKERS
    assert report.periods.at == [str(day.date()) for day in DAYS]


def test_variables_that_share_labels_are_told_apart(frames):
    buy, sell, cash = (cp.Variable(shape, nonneg=True, name=name) for name, shape in [("b", 3), ("s", 3), ("c", ())])
    problem = cp.Problem(cp.Maximize(r @ (buy - sell) + 0.1 * cash), [cp.sum(buy + sell) + cash == 1])
    names = covregret.from_problem(problem, frames[0]).variables
    assert names == [f"{side}[{ticker}]" for side in "bs" for ticker in TICKERS] + ["c"]


@pytest.mark.parametrize("columns", [TICKERS, [0, 1, 2]])
def test_frames_are_matched_by_name_and_by_label(frames, columns):
    returns, before, taken = (frame.set_axis(columns, axis=1) for frame in frames[:3])
    shuffled = scored(returns, before.iloc[::-1, [2, 0, 1]], taken.iloc[[1, 0, 2, 4, 3], [1, 2, 0]], frames[3])
    assert shuffled.total == pytest.approx(scored(*(frame.to_numpy() for frame in frames)).total)


def test_decisions_follow_the_columns_that_price_them(frames):
    returns, _, taken, _ = frames
    turned = cp.Problem(cp.Minimize(r[::-1] @ w), PICK.constraints)
    expected = (returns.min(axis=1) - (returns * taken).sum(axis=1)).sum()
    assert covregret.from_taken(returns, taken, problem=turned).total == pytest.approx(expected)


def test_an_item_that_taken_lacks_is_zero(frames):
    report = covregret.from_taken(frames[0], {"BOLT": [1] * 5}, problem=PICK)
    assert report.total == pytest.approx((frames[0].min(axis=1) - frames[0]["BOLT"]).sum())


def test_what_is_not_clear_is_refused(frames):
    returns, before, taken, caps = frames
    with pytest.raises(covregret.ShapeMismatchError, match=r"'held' has some columns .* also 'ACNE'"):
        scored(returns, before.set_axis(["BOLT", "ACNE", "CORE"], axis=1), taken, caps)
    with pytest.raises(covregret.InvalidInputError, match="'DYNE' in the place of 'CORE'"):
        scored(returns, before, taken.rename(columns={"CORE": "DYNE"}), caps)
    with pytest.raises(covregret.InvalidInputError, match="known has no value at row '2024-01-01'"):
        scored(returns, before, taken, caps[1:])
    with pytest.raises(covregret.InvalidInputError, match="not clear which parameter"):
        covregret.from_problem(BOOK, returns)
    with pytest.raises(covregret.InvalidInputError, match="own sense is 'min'"):
        covregret.from_problem(PICK, returns, sense="max")


def test_files_and_read_options_apply_once(frames, tmp_path, server, no_proxy):
    returns, before, taken, caps = frames
    (100 * returns).T.to_csv(path := tmp_path / "returns.csv")
    read = {"percent": True, "missing": "drop_rows", "tables": {"costs": {"transpose": True}}}
    expected = scored(*(frame[1:] for frame in frames)).total
    with covregret.Client(server.url) as client:
        for door in (covregret, client):
            assert scored(path, before, taken, caps[1:], door, read=read).total == pytest.approx(expected)


def test_the_clients_give_the_same_reply(frames, server, no_proxy):
    async def awaited():
        async with covregret.AsyncClient(server.url) as client:
            return await scored(*frames, client)

    returns, before, taken, caps = frames
    noted = returns.assign(note=["a", "b", "a", "a", "b"], total=returns.sum(axis=1))
    policies = {"done": {"decisions": {w: taken}}, "forecast": {"predicted_costs": {r: returns.shift(fill_value=0)}}}
    arguments = {"problem": BOOK, "known": {held: before, cap: caps}}
    with covregret.Client(server.url) as client:
        for tables in (frames, [frame.to_numpy() for frame in frames], (noted, before, taken, caps)):
            assert scored(*tables, client) == scored(*tables)
        assert client.compare(returns, policies, **arguments) == covregret.compare(returns, policies, **arguments)
        client.create_monitor("from cvxpy", PICK)
        assert client.append("from cvxpy", [[1, 3, 2]] * 2, taken=[[0, 1, 0]] * 2).taken_regret.estimate == -2
        client.delete_monitor("from cvxpy")
    assert asyncio.run(awaited()) == scored(*frames)


def test_other_problems_do_not_load_cvxpy():
    code = "import sys, covregret; covregret.Client; covregret.from_problem({'lower': 0, 'upper': 1}, [[1], [-2]])"
    subprocess.run([sys.executable, "-c", f"{code}; assert 'cvxpy' not in sys.modules"], check=True)
