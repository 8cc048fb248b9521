"""The monitor routes through the client, on both databases."""

import asyncio
import json
import uuid

import numpy as np
import pandas as pd
import pytest
from prometheus_client.parser import text_string_to_metric_families

import covregret
from cells import BOX, BOX_MEAN, CLEAR, GRID
from covregret import ConflictError, InvalidInputError, NotFoundError, ShapeMismatchError
from servers import serving
from stored_fixtures import PLAN
from test_service import DOCUMENT, ODDITIES, with_each_replaced

pytestmark = pytest.mark.usefixtures("no_proxy")
PICK_ONE = {"A_eq": [[1, 1]], "b_eq": [1], "lower": 0}


@pytest.fixture(scope="module")
def server(new_database):
    with serving(database_url=new_database(), processes=2) as running:
        yield running


@pytest.fixture
def client(server):
    with covregret.Client(server.url) as opened:
        yield opened


@pytest.fixture
def name():
    return uuid.uuid4().hex


def codes(reply):
    return {notice.code for notice in reply.warnings}


@pytest.mark.parametrize("sent", ["problem", "decisions", "both"])
@pytest.mark.parametrize(
    ("problem", "solve", "mean"),
    [(*GRID, CLEAR), (*BOX, BOX_MEAN), ({"ridge": 1}, np.negative, BOX_MEAN)],
    ids=["path", "box", "free"],
)
def test_the_figures_are_those_of_the_archive(client, name, random, problem, solve, mean, sent):
    costs = mean + random.normal(0, 0.4, (1501, len(mean)))
    best, taken = solve(costs), solve(costs + random.normal(0, 0.2, costs.shape))
    stated = None if sent == "decisions" else problem
    client.create_monitor(name, stated, window=60)
    for rows in np.split(np.arange(1501), [1, 2, 100, 101, 700]):
        reply = client.append(name, costs[rows], None if sent == "problem" else best[rows], taken=taken[rows])
    assert reply == client.monitor(name)
    assert (reply.rows, reply.overall.n, reply.overall_method) == (1501, 1501, "running")
    hidden_curve = "ridge" in problem and not stated
    assert codes(reply) == ({"objective_unknown"} if hidden_curve else set())
    for report, rows in ((reply.overall, slice(None)), (reply.window, slice(-60, None))):
        expected = covregret.from_archive(costs[rows], best[rows], problem=stated)
        assert report.basis == expected.basis
        for figure in ("covariance", "residual", "regret", "objective_regret"):
            mine, theirs = getattr(report, figure), getattr(expected, figure)
            assert (mine and mine.estimate) == (theirs and pytest.approx(theirs.estimate, rel=1e-7, abs=1e-12))
            assert not mine or mine.std_error == pytest.approx(theirs.std_error, rel=0.3, abs=1e-9)
    assert reply.taken_regret.estimate == pytest.approx((costs * (best - taken)).sum(axis=1).mean())
    whole = reply.taken_regret.estimate + problem.get("ridge", 0) * (best**2 - taken**2).sum(axis=1).mean() / 2
    assert getattr(reply.taken_objective_regret, "estimate", None) == (None if hidden_curve else pytest.approx(whole))


@pytest.mark.parametrize("sense", ["min", "max"])
def test_the_running_covariance_keeps_its_digits_beside_a_large_level(client, name, random, sense):
    noise = random.integers(-1000, 1000, (3000, 3)) / 1024
    best = np.eye(3)[noise.argmin(axis=1) if sense == "min" else noise.argmax(axis=1)]
    client.create_monitor(name, sense=sense, window=10)
    for rows in np.array_split(np.arange(3000), 7):
        reply = client.append(name, 1e9 + noise[rows], best[rows])
    expected = -abs(np.trace(np.cov(noise.T, best.T, ddof=0)[:3, 3:]))
    assert reply.overall.covariance.estimate == pytest.approx(expected, rel=1e-11)


def test_the_same_definition_is_a_no_op_and_another_a_conflict(server, client, name):
    put = [server.http.put(f"/monitors/{name}", json={"problem": PICK_ONE}) for _ in range(2)]
    assert [reply.status_code for reply in put] == [201, 200]
    assert (put[0].json()["rows"], put[0].json()["overall"]) == (0, None)
    client.append(name, [1, 2])
    assert client.create_monitor(name, covregret.General(**PICK_ONE), window=250, sense="min").rows == 1
    with pytest.raises(ConflictError, match="limit"):
        client.create_monitor(name, PICK_ONE, limit=1)
    assert client.delete_monitor(name) is None
    for call in (client.monitor, client.monitor_rows, client.acknowledge, client.delete_monitor):
        with pytest.raises(NotFoundError):
            call(name)
    assert client.create_monitor(name).rows == 0


@pytest.mark.parametrize(
    ("problem", "error"),
    [
        ({"kind": "portfolio"}, covregret.UnsupportedError),
        ({"Q": [[1, 0], [0, -1]]}, covregret.NotConvexError),
        ({"names": ["a"], **PICK_ONE}, ShapeMismatchError),
    ],
)
def test_a_problem_that_could_never_work_is_refused_at_once(client, name, problem, error):
    with pytest.raises(error):
        client.create_monitor(name, problem)


def test_rows_of_any_form_are_lined_up_and_exported_exactly(client, name):
    client.create_monitor(name, PICK_ONE)
    client.append(name, {"rail": 0.1, "road": 1 / 3})
    client.append(name, pd.DataFrame({"ROAD": 5e-324, "rail": 2.0}, ["tue\0"]), taken={"rail": True, "road": False})
    client.append(name, np.array([1e15, -0.3]))
    client.append(name, pd.DataFrame({"road": [4, 6], "rail": [3, 7]}, ["2024-01-02", "2024-01-01"]))
    first, second = client.monitor_rows(name, limit=3), client.monitor_rows(name, offset=3)
    assert (first.columns, first.next_offset, second.next_offset) == (["rail", "road"], 3, None)
    assert first.costs + second.costs == [[0.1, 1 / 3], [2, 5e-324], [1e15, -0.3], [7, 6], [3, 4]]
    assert first.decisions + second.decisions == [[1, 0], [0, 1], [0, 1], [0, 1], [1, 0]]
    assert (first.taken, first.labels[1], second.labels) == (
        [None, [1, 0], None],
        "tue\0",
        ["2024-01-01", "2024-01-02"],
    )
    assert client.monitor_rows(name, offset=99).costs == []


def test_a_batch_with_one_bad_row_adds_nothing_and_leaves_its_key_free(client, name):
    client.create_monitor(name, {"lower": 0, "names": ["a", "b"]})
    for costs, error in (
        ([[1, 1], [1, -1]], covregret.UnboundedError),
        ([[1, 1], [1, None]], InvalidInputError),
        ([1, 2, 3], ShapeMismatchError),
        ({"a": 1, "c": 2}, ShapeMismatchError),
    ):
        with pytest.raises(error):
            client.append(name, costs, idempotency_key="k")
    assert client.append(name, {"a": 1, "b": 2}, idempotency_key="k").rows == 1
    for again in ({"b": 2.0, "a": 1}, [1, 2]):
        assert client.append(name, again, idempotency_key="k").rows == 1
    with pytest.raises(ConflictError):
        client.append(name, {"a": 2, "b": 1}, idempotency_key="k")


def test_a_bad_decision_is_still_pointed_out_when_it_is_old(client, name, random):
    costs = random.normal(size=(2000, 2))
    best = np.eye(2)[costs.argmin(axis=1)]
    best[7] = 1
    client.create_monitor(name, PICK_ONE, window=50, limit=1)
    for rows in np.array_split(np.arange(2000), 10):
        reply = client.append(name, costs[rows], best[rows])
    assert {"decisions_infeasible", "taken_missing"} <= codes(reply)
    assert "decisions_infeasible" not in codes(reply.window)


def test_a_taken_decision_that_hides_losses_is_still_pointed_out_when_it_is_old(client, name):
    costs, best, taken = np.tile([[10, 12], [12, 10]], (500, 1)), np.tile(np.eye(2), (500, 1)), np.eye(2)[[0] * 1000]
    taken[403, 0] = -100
    client.create_monitor(name)
    assert "beats_hindsight" in codes(client.append(name, costs, best, taken=taken))


@pytest.mark.parametrize("names", [["rail", "road"], ["1", "0"]])
def test_a_table_with_no_names_has_the_monitors_order_whatever_comes_beside_it(client, name, names):
    first, second = names
    client.create_monitor(name, {"names": names, **PICK_ONE})
    client.append(name, [3, 4], taken={second: 0, first: 1})
    client.append(name, {second: 4, first: 3}, taken=[1, 0])
    client.append(name, pd.Series({second: 4, first: 3}, name="cost"), taken=pd.Series([1, 0], names, name=7))
    page = client.monitor_rows(name)
    assert (page.costs, page.taken) == ([[3, 4]] * 3, [[1, 0]] * 3)


def test_a_stored_row_that_cannot_be_solved_does_not_stop_the_monitor(client, name):
    client.create_monitor(name, {"A_ub": [[-1, -1]], "b_ub": [-1], "lower": 0}, window=10)
    client.append(name, [-0.5, 20], [1, 0])
    for count in (1, 500):
        reply = client.append(name, [[2, 1]] * count, [[0, 1]] * count)
        assert "problem_not_solved" in codes(reply)
    assert (reply.rows, reply.window.basis) == (502, "solved")


def test_prices_and_a_loss_too_rare_for_the_alarm_are_pointed_out(client, name):
    client.create_monitor(name, {"kind": "portfolio", "risk_aversion": 0}, limit=1)
    reply = client.append(name, [[100, 100]] * 99 + [[100, 5000]], taken=[[1, 0]] * 100)
    assert (codes(reply), reply.alarm.active) == ({"looks_like_prices", "above_limit"}, False)


@pytest.mark.parametrize(("loss", "warned", "rung"), [(10, 3, 12), (3, 6, 30)])
def test_a_fresh_rise_is_warned_of_and_then_rings(client, name, loss, warned, rung):
    def append(losses):
        return client.append(name, [[0, each] for each in losses], taken=[[0, 1]] * len(losses))

    client.create_monitor(name, PICK_ONE, limit=1)
    assert "above_limit" not in codes(append([0] * 51 + [30]))
    append([0] * 8)
    reply = append([loss] * warned)
    assert "above_limit" in codes(reply) and not reply.alarm.active
    assert append([loss] * (rung - warned)).alarm.active


def gauges(server, name):
    families = text_string_to_metric_families(server.http.get("/metrics").text)
    return {each.name: each.value for family in families for each in family.samples if each.labels == {"monitor": name}}


def test_the_alarm_rings_at_the_same_row_however_rows_are_batched_and_stays_on(server, client, random):
    losses = random.exponential(size=900) + 2 * (np.arange(900) // 100 == 5)
    costs, taken = np.column_stack([np.zeros(900), losses]), np.tile([0, 1], (900, 1))
    alarms = []
    for name, batches in (('désk "1" {a}\\', 1), ("desk 2?#%", 23)):
        client.create_monitor(name, PICK_ONE, limit=1)
        for rows in np.array_split(np.arange(900), batches):
            reply = client.append(name, costs[rows], taken=taken[rows])
        alarms.append(reply.alarm)
        shown = gauges(server, name)
        assert (shown["covregret_monitor_alarm"], shown["covregret_monitor_rows"]) == (1, 900)
        assert shown["covregret_monitor_taken_regret"] == pytest.approx(-losses.mean())
    assert alarms[0] == alarms[1] and alarms[0].active and 500 < alarms[0].since_row < 540
    assert "ALARM" in str(reply) and name in str(client.monitors())
    assert not client.acknowledge(name).alarm.active
    assert gauges(server, name)["covregret_monitor_alarm"] == 0
    assert not client.append(name, costs[:100], taken=taken[:100]).alarm.active
    assert client.append(name, costs[500:600], taken=taken[:100]).alarm.since_row > 1000
    assert all('"alarm"' in line for line in server.log.read_text().splitlines() if "desk" in line)


def test_a_name_cannot_reach_another_route(server, client, name):
    client.create_monitor(name)
    assert server.http.delete(f"/monitors/{name}%2Falarm").status_code == 422
    assert server.http.put("/monitors/a%00b", json={}).status_code == 422
    with pytest.raises(InvalidInputError, match="slash"):
        client.delete_monitor(f"{name}/alarm")


def test_the_async_client_and_uploads_append_too(server, name):
    async def work():
        async with covregret.AsyncClient(server.url) as client:
            await client.create_monitor(name, PICK_ONE)
            return await client.append(name, [1, 2])

    assert asyncio.run(work()).rows == 1
    assert server.http.post(f"/monitors/{name}/rows", files={"costs": "a,b\n3,1\n2,5\n"}).json()["rows"] == 3


def test_a_model_file_is_watched_and_corrected_through_the_client(server, client, name, tmp_path):
    (model := tmp_path / "plan.lp").write_text(PLAN)
    made = client.create_monitor(name, model, limit=1)
    client.append(name, [[1, 2], [4, 3], [5, 9]], taken=[[2, 0]] * 3, known={"need": [2] * 3})
    assert client.create_monitor(name, **made.definition).taken_regret.estimate == pytest.approx(-2 / 3)
    assert client.replace_row(name, 1, [9, 3], taken=[1, 0], known={"need": 1}).taken_regret.estimate == -2
    assert client.delete_row(name, 2).taken_regret.estimate == -3
    assert client.append_page(name, client.monitor_rows(name)).rows == 4
    assert (client.change_monitor(name, window=3).limit, client.change_monitor(name, limit=None).limit) == (1, None)
    statuses = [server.http.delete(f"/monitors/{name}/rows/{row}").status_code for row in (4, -1, "x", "9" * 30)]
    assert statuses == [404, 422, 422, 422]
    assert server.http.patch(f"/monitors/{name}", json={"sense": "max"}).status_code == 422


def test_no_odd_value_in_a_page_gives_a_500(server, name):
    http, known = server.http, {"need": [1, 1]}
    http.put(f"/monitors/{name}", json={"model_file": PLAN})
    http.post(f"/monitors/{name}/rows", json={"costs": [[1, 2], [2, 1]], "taken": [[1, 0]] * 2, "known": known})
    page = http.get(f"/monitors/{name}/rows").json() | {"taken": [[1, 0], None], "item_columns": {"a": ["b", "c"]}}
    for request in with_each_replaced(page, ODDITIES[::3]):
        assert http.post(f"/monitors/{name}/rows", content=json.dumps(request)).status_code < 500, request


def test_the_examples_work_and_no_odd_value_in_them_gives_a_500(server, name):
    monitor, rows = "/monitors/{name}", "/monitors/{name}/rows"
    for method, route in (("PUT", monitor), ("POST", rows), ("PATCH", monitor), ("PUT", rows + "/{row}")):
        example = DOCUMENT["paths"][route][method.lower()]["requestBody"]["content"]["application/json"]["example"]
        assert server.http.request(method, route.format(name=name, row=0), json=example).is_success
        for number, request in enumerate(with_each_replaced(example, ODDITIES[::2])):
            own = route.format(name=f"{name}-{number}" if (method, route) == ("PUT", monitor) else name, row=0)
            assert server.http.request(method, own, content=json.dumps(request)).status_code < 500, request
    assert server.http.get(f"/monitors/{name}").is_success
