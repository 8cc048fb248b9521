"""A corrected monitor equals one that was sent the right rows, and no row counts as a gain."""

import json
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import sqlalchemy as sa
from pytest import approx

import covregret
from covregret.monitors import appending, operations
from covregret.monitors.storage import rows as stored_rows
from covregret.monitors.storage.database import connected, parse_url
from covregret.monitors.storage.schema import LOOSE_ROWS, ROWS
from stored_fixtures import DAYS, FREIGHT, GAPPY, PICK_ONE
from test_reply_examples import leaves


@pytest.fixture
def url(new_database):
    return new_database()


@pytest.fixture
def sqlite(tmp_path):
    return f"sqlite:///{tmp_path}/monitors.db"


def codes(reply):
    return {notice.code for notice in reply.warnings}


def figures(monitor):
    kept = {"rows", "taken_rows", "faulty_rows", "alarm", "limit", "taken_regret", "window_taken_objective_regret"}
    reports = {report: {"regret", "covariance", "decision_at_mean", "n"} for report in ("overall", "window")}
    return leaves(monitor.model_dump(mode="json", include=dict.fromkeys(kept, True) | reports))


def sent(url, name, costs, days, acknowledged=(), **definition):
    """Rail is always taken."""
    operations.create(url, name, {"problem": PICK_ONE, "window": 30, "limit": 1} | definition)
    for turn, rows in enumerate(np.split(np.arange(len(costs)), acknowledged)):
        if turn:
            operations.acknowledge(url, name)
        table = {"columns": ["rail", "road"], "index": np.array(days)[rows].tolist(), "data": costs[rows].tolist()}
        reply = operations.append(url, name, {"costs": table, "taken": [[1, 0]] * len(rows)}, None)
    return reply


@pytest.fixture
def costs(random):
    """Rail is much the dearer in rows 100 to 139, and from 400 on."""
    rows = np.arange(501)
    return 10 + random.normal(size=(501, 2)) + np.outer(((rows >= 100) & (rows < 140)) | (rows >= 400), [9, 0])


def test_a_corrected_row_leaves_no_trace(url, costs):
    mistyped = costs.copy()
    mistyped[7, 0] = 1e13
    assert sent(url, "wrong", mistyped, DAYS, [200]).taken_regret.estimate < -1e10
    right = sent(url, "right", costs, DAYS, [200])
    mended = operations.replace_row(url, "wrong", 7, {"costs": costs[7], "taken": [1, 0]})
    assert figures(mended) == approx(figures(right)) == figures(operations.read(url, "wrong"))
    assert mended.alarm.since_row > 400 and mended.alarm.since == DAYS[mended.alarm.since_row]
    assert mended.taken_regret.estimate == approx((costs.min(axis=1) - costs[:, 0]).mean())
    assert mended.overall.regret.estimate == approx(costs.min(axis=1).mean() - costs.mean(axis=0).min())
    assert operations.export(url, "wrong", {}).labels == DAYS


def test_removed_rows_leave_no_trace_and_a_repeat_removes_no_other(url, costs):
    sent(url, "long", costs, DAYS, [200])
    for row in (500, 300, 7, 7, 0):
        operations.remove_row(url, "long", row, f"remove {row}")
    kept = np.delete(np.arange(501), [500, 300, 7, 0])
    sent(url, "short", costs[kept], np.array(DAYS)[kept], [198])
    long, short = (operations.append(url, name, {"costs": [1, 2]}, None) for name in ("long", "short"))
    assert figures(long) == approx(figures(short))
    assert operations.export(url, "long", {}).costs == [*costs[kept].tolist(), [1, 2]]
    with pytest.raises(covregret.NotFoundError, match="498 rows"):
        operations.remove_row(url, "long", 498)


def test_a_monitor_that_loses_its_only_row_is_new_again(sqlite):
    new = operations.create(sqlite, "m", {})[0]
    operations.append(sqlite, "m", {"costs": {"a": 1, "typo": 2}, "decisions": [1, 0]}, None)
    assert operations.remove_row(sqlite, "m", 0) == new
    assert operations.append(sqlite, "m", {"costs": [1, 2, 3], "decisions": [1, 0, 0]}, None).rows == 1


def test_a_refused_correction_changes_nothing(sqlite, costs):
    before = sent(sqlite, "m", costs, DAYS)
    for wrong in (costs[:2], [1, 2, 3], {"rail": 1, "air": 2}):
        with pytest.raises(covregret.ShapeMismatchError):
            operations.replace_row(sqlite, "m", 3, {"costs": wrong})
    assert operations.read(sqlite, "m") == before


@pytest.mark.parametrize("change", [{"limit": 50}, {"limit": 0.1}, {"limit": None}, {"window": 9, "confidence": 0.5}])
def test_a_changed_monitor_equals_one_that_was_made_so(sqlite, costs, change):
    sent(sqlite, "changed", costs, DAYS)
    changed = operations.redefine(sqlite, "changed", change)
    assert figures(changed) == approx(figures(sent(sqlite, "made so", costs, DAYS, **change)))
    assert changed.alarm.active == (change.get("limit", 1) in (1, 0.1))
    assert operations.create(sqlite, "changed", changed.definition) == (changed, False)


def test_pages_copy_a_monitor_whatever_its_rows_came_with(sqlite, costs):
    sent(sqlite, "m", costs, DAYS)
    operations.append(sqlite, "m", {"costs": [1, 2]}, None)
    late = {"columns": ["road", "rail"], "index": [7], "data": [[3, 4]]}
    original = operations.append(sqlite, "m", {"costs": late, "taken": [1, 0]}, None)
    operations.create(sqlite, "copy", original.definition)
    for offset in (0, 0, 498, 600):
        page = operations.export(sqlite, "m", {"offset": offset, "limit": 498}).model_dump_json()
        copy = operations.append(sqlite, "copy", json.loads(page), str(offset))
    assert figures(copy) == approx(figures(original))
    pages = [dict(operations.export(sqlite, name, {})) | {"name": ""} for name in ("m", "copy")]
    assert pages[0] == pages[1]


@pytest.mark.parametrize("stated", [True, False])
def test_no_row_counts_as_a_gain(sqlite, stated):
    operations.create(sqlite, "m", FREIGHT | ({} if stated else {"problem": None}))
    reply = operations.append(sqlite, "m", GAPPY | {"decisions": [[1, 0]] * 600}, None)
    assert reply.alarm.since_row < 60 and (reply.faulty_rows, reply.window_faulty_rows) == (60, 2)
    for figure in (reply.taken_regret, reply.taken_objective_regret, reply.window_taken_objective_regret):
        assert figure.estimate == approx(-0.9) and figure.interval[1] <= 0
    assert ("decisions_infeasible" if stated else "beats_hindsight") in codes(reply)


def test_infeasible_rows_do_not_dilute_the_alarm_and_rounded_ones_are_no_fault(sqlite):
    operations.create(sqlite, "m", FREIGHT)
    reply = operations.append(
        sqlite, "m", {"costs": [[1, 2]] * 600, "taken": [[0, row % 10 == 0] for row in range(600)]}, None
    )
    assert reply.alarm.active and reply.taken_regret.estimate == approx(-0.1)
    assert operations.append(sqlite, "m", {"costs": [1, 2], "taken": [0.333, 0.666]}, None).faulty_rows == 540


def test_names_that_come_after_unnamed_rows_are_pointed_out_until_those_leave_the_window(sqlite):
    operations.create(sqlite, "m", {"problem": PICK_ONE, "window": 3})
    replies = [
        operations.append(sqlite, "m", {"costs": row}, None) for row in ([1, 2], {"b": 2, "a": 1}, [1, 2], [1, 2])
    ]
    assert ["columns_assumed" in codes(reply) for reply in replies] == [False, True, True, False]
    assert "'b', 'a'" in str(replies[1].warnings).replace('"', "'").replace(" and", ",").replace("\\", "")


def test_a_wide_row_writes_little_more_than_itself(sqlite, random):
    names = [f"asset {column}" for column in range(500)]
    operations.create(sqlite, "m", {"problem": {"names": names, "Q": np.eye(500)}, "window": 10})
    operations.append(sqlite, "m", {"costs": random.normal(size=(300, 500))}, None)
    # While a connection is open, the log of writes is not folded into the database.
    with connected(sqlite):
        for _ in range(3):
            operations.append(sqlite, "m", {"costs": random.normal(size=500)}, None)
        assert 8000 < Path(f"{parse_url(sqlite).database}-wal").stat().st_size / 3 < 60_000


def count(url, table):
    with connected(url) as connection:
        return connection.execute(sa.select(sa.func.count()).select_from(table)).scalar()


def test_a_batch_stored_in_steps_is_all_or_nothing_and_lets_others_in(url, monkeypatch):
    monkeypatch.setattr(stored_rows, "STEP_CELLS", 5600)
    operations.create(url, "m", {"problem": PICK_ONE})
    batch, lines, meanwhile = {"costs": [[row, 0] for row in range(250)]}, stored_rows._lines, []

    def with_an_append_between(monitor, first, records):
        if len(records) > 1:
            meanwhile.append(operations.append(url, "m", {"costs": [-1, 0]}, None).rows)
        return lines(monitor, first, records)

    with monkeypatch.context() as patch:
        patch.setattr(stored_rows, "_lines", with_an_append_between)
        operations.append(url, "m", batch, None)
    assert meanwhile == [1, 2, 3]
    assert operations.export(url, "m", {}).costs == [[-1, 0]] * 3 + batch["costs"]
    monkeypatch.setattr(appending, "status", lambda _: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        operations.append(url, "m", batch, None)
    assert (count(url, ROWS), count(url, LOOSE_ROWS)) == (253, 0)
    operations.delete(url, "m")
    assert (count(url, ROWS), count(url, LOOSE_ROWS)) == (0, 0)


def test_appends_corrections_and_reads_at_once_agree_with_the_rows(url, costs):
    sent(url, "m", costs, DAYS)
    work = [
        lambda: operations.append(url, "m", {"costs": [30, 1], "taken": [1, 0]}, None),
        lambda: operations.remove_row(url, "m", 490),
        lambda: operations.replace_row(url, "m", 5, {"costs": [50, 2], "taken": [1, 0]}),
        lambda: operations.read(url, "m"),
    ]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda step: step(), work * 5))
    stored = np.array(operations.export(url, "m", {}).costs)
    assert len(stored) == count(url, ROWS) == 501
    assert operations.read(url, "m").taken_regret.estimate == approx((stored.min(axis=1) - stored[:, 0]).mean())


def test_a_correction_may_be_retried_after_its_row_has_gone(sqlite, costs):
    sent(sqlite, "m", costs[:3], DAYS)
    row = {"costs": [5, 1], "taken": [1, 0]}
    operations.replace_row(sqlite, "m", 2, row, "once")
    operations.remove_row(sqlite, "m", 0)
    assert operations.replace_row(sqlite, "m", 2, row, "once").rows == 2
    assert operations.export(sqlite, "m", {}).costs == [costs[1].tolist(), [5, 1]]
    with pytest.raises(covregret.CovregretError, match="no row 2"):
        operations.replace_row(sqlite, "m", 2, row, "another")
