"""Work that outlasts its trial starts again later, unless it has stored something."""

import asyncio
import time
from functools import partial
from pathlib import Path

import pytest

from covregret.api.telemetry.metrics import Metrics
from covregret.api.workers import places
from covregret.api.workers.pool import Pool, Progress, Work
from covregret.job import Job
from covregret.monitors.storage.database import connected, writing
from servers import wait_for


def note_and_linger(folder, unseen):
    with connected(f"sqlite:///{folder}/monitors.db") as connection, writing(connection, unseen=unseen):
        pass
    with Path(folder, "starts").open("a") as starts:
        starts.write("x")
    wait_for(Path(folder, "go").exists)


@pytest.mark.parametrize(("unseen", "starts"), [(True, "xx"), (False, "x")])
def test_only_work_that_has_stored_nothing_is_started_again(tmp_path, monkeypatch, unseen, starts):
    with connected(f"sqlite:///{tmp_path}/monitors.db"):
        pass
    monkeypatch.setattr(places, "TRIAL_SECONDS", 60)

    async def run():
        pool, task = Pool(1, 0, Metrics()), partial(note_and_linger, tmp_path, unseen)
        await pool.start(1)
        with pool._places.ticket(0):
            work = asyncio.create_task(pool.run(Work(Job(60, time.monotonic()), task, 0, 60, Progress())))
            await asyncio.to_thread(wait_for, (tmp_path / "starts").exists)
            monkeypatch.setattr(places, "TRIAL_SECONDS", 0)
            await asyncio.sleep(0.5)
        (tmp_path / "go").touch()
        await work
        await pool.stop()

    asyncio.run(run())
    assert (tmp_path / "starts").read_text() == starts


def test_the_smallest_body_has_the_next_trial_and_the_earliest_has_the_next_place():
    line = places.Places(1)
    with line.ticket(5) as first, line.ticket(5) as second, line.ticket(9) as large, line.ticket(1) as small:
        line.end_trial(second)
        assert [each.called.is_set() for each in (first, second, large, small)] == [True, False, False, True]
        line.end_trial(small)
        line.end_trial(large)
        assert small.called.is_set(), "a hurried trial is given again"
        line.end_trial(small)
        line.end_trial(second)
        assert [each.called.is_set() for each in (first, second, large, small)] == [True, False, False, False]
