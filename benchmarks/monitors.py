"""The alarm's false alarms and delays, the running intervals' coverage, and the cost of a long monitor."""

import io
import itertools
import json
import sqlite3
import tempfile
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import signal, special

from cells import CELLS, CLEAR, GRID, VolumeCell, covers, grid
from covregret.core.alarm import Alarm
from covregret.monitors import operations
from covregret.monitors.contract import MonitorRequest
from covregret.monitors.numbering import Numbering
from covregret.monitors.records import Layout, Records
from covregret.monitors.snapshot import Snapshot
from covregret.monitors.state import State
from covregret.monitors.status import status
from covregret.monitors.sums import Sums
from covregret.monitors.watched import Watched
from harness import encoded, header, ours, row, shown, side_by_side

QUIET, YOUNG, LATER, MONITORS = 5000, 52, 1500, 500
random = np.random.default_rng(0)


def noise(shape, correlation):
    draws = random.normal(size=(shape[0] + 200, *shape[1:]))
    return signal.lfilter([np.sqrt(1 - correlation**2)], [1, -correlation], draws, axis=0)[200:]


def path_regret(n, correlation):
    costs = CLEAR + 0.3 * noise((n, len(CLEAR)), correlation)
    return np.vecdot(costs, GRID[1](CLEAR[None]) - GRID[1](costs))


LOSSES = {
    "a grid path's regret": path_regret,
    "exponential": lambda n, correlation: np.square(noise((n, 2), correlation)).sum(axis=1),
    "lognormal": lambda n, correlation: np.exp(noise((n,), correlation)),
    "one fixed loss, half the time": lambda n, correlation: 1.0 * (noise((n,), correlation) > 0),
    "a loss in 2% of rows": lambda n, correlation: np.maximum(noise((n,), correlation) - 2.05, 0),
    "picking one of two": lambda n, correlation: np.maximum(noise((n,), correlation), 0),
    # The alarm's constants were chosen without these two.
    "a newsvendor's regret": lambda n, correlation: np.abs(miss := noise((n,), correlation) - 1.28) + 0.8 * miss,
    "Pareto, of index 2.5": lambda n, correlation: special.ndtr(noise((n,), correlation)) ** -0.4 - 1,
}


def watched(losses, limit):
    alarm = Alarm()
    alarm.watch(losses, limit, 0)
    return alarm


def delay(alarm, losses, limit):
    alarm = replace(alarm)
    alarm.watch(losses, limit, 1)
    return alarm.since_row or np.inf


def percentile(delays, share):
    rows = np.quantile(delays, share, method="higher")
    return f"{rows:,.0f}" if rows < np.inf else f"over {LATER:,}"


def alarms(name):
    plenty = LOSSES[name](2_000_000, 0)
    limit, spread, false_alarms, delays = plenty.mean(), plenty.std(), [], []
    for correlation in (0, 0.5, 0.8):
        runs = (LOSSES[name](QUIET + LATER, correlation) for _ in range(MONITORS))
        ends = [(watched(run[:QUIET], limit), run[QUIET:]) for run in runs]
        quiet = [(alarm, later) for alarm, later in ends if alarm.since_row is None]
        false_alarms.append(f"{1 - len(quiet) / MONITORS:.1%}")
        if correlation < 0.8:
            for rise in (spread, 0.3 * spread):
                delays.append(percentile([delay(alarm, later + rise, limit) for alarm, later in quiet], 0.5))
    row(name, *false_alarms, *(f"{one} ({other})" for one, other in zip(delays[:2], delays[2:], strict=True)))


def young_alarms(name, losses):
    limit, cells = losses(2_000_000, 0).mean(), []
    runs = [losses(YOUNG + LATER, 0) for _ in range(MONITORS)]
    for times, quiet in itertools.product((10, 3), (0, 1)):
        delays = [delay(watched(quiet * run[:YOUNG], limit), times * run[YOUNG:], limit) for run in runs]
        cells.append(f"{percentile(delays, 0.5)} / {percentile(delays, 0.9)}")
    row(name, *cells)


def alarm_tables():
    header("losses", "10 times, after no loss", "after the limit", "3 times, after no loss", "after the limit")
    for name, losses in {"steady": lambda n, _: np.ones(n), **LOSSES}.items():
        young_alarms(name, losses)
    header("losses", "false alarms", "at AR(0.5)", "at AR(0.8)", "delay: +1 deviation", "+0.3")
    for name in LOSSES:
        alarms(name)


def running_coverage(cell, n=1000, runs=500):
    truth, held = cell.truth()["regret"], 0
    definition = MonitorRequest(problem=cell.problem if cell.sent == "problem" else None, window=50)
    problem = Watched.of(definition, layout := Layout(None, len(cell.mean), len(cell.mean)))
    for _ in range(runs):
        costs = cell.mean + cell.spread * cell.noise(random, (n, len(cell.mean)))
        untaken = np.full(costs.shape, np.nan)
        records = Records(np.arange(n), np.full(n, None), costs, cell.solve(costs), untaken, costs[:, :0])
        state, sums = State(layout, Numbering([[0, n]])), Sums().extended(records, problem)
        state.notable.extend(state.notable_among(records, problem, sums).tolist())
        held += covers(status(Snapshot.of("m", definition, state, sums, records.among)).overall.regret, truth)
    row(cell.name, cell.sent, f"{held / runs:.3f}")


def upload(costs):
    stream = io.BytesIO()
    np.save(stream, costs)
    part = b'--cut\r\nContent-Disposition: form-data; name="costs"\r\n\r\n' + stream.getvalue() + b"\r\n--cut--\r\n"
    return part, "multipart/form-data; boundary=cut"


def cost(service):
    problem, solve = grid(3)
    for name, count in (("short", 1000), ("long", 1_000_000)):
        service.call("PUT", f"/monitors/{name}", encoded(problem=problem, limit=1))
        costs = random.normal(1, 0.3, (count, 12))
        reply = json.loads(service.call("POST", f"/monitors/{name}/rows", *upload(costs)))
        plain = np.vecdot(costs - costs.mean(axis=0), solve(costs)).mean()
        assert np.isclose(reply["overall"]["covariance"]["estimate"], plain, rtol=1e-9, atol=0)
    body = encoded(costs=costs[0], taken=solve(costs[:1])[0])
    works = (
        ("append one row", "POST", "/rows", body, 100),
        ("read", "GET", "", None, 100),
        ("correct one row", "PUT", "/rows/0", body, 1),
    )
    for work, method, ending, content, rounds in works:
        calls = [partial(service.call, method, f"/monitors/{name}{ending}", content) for name in ("short", "long")]
        short, long = side_by_side(rounds, *calls)
        row(work, shown(short), shown(long), f"{long / short:.2f}")


def written(appends=256):
    """Bytes of SQLite's log of writes. An open connection keeps it, and it is emptied before each append."""
    with tempfile.TemporaryDirectory() as folder:
        url, sizes = f"sqlite:///{folder}/m.db", []
        operations.create(url, "wide", {"problem": {"lower": 0, "upper": 1}, "window": 10})
        operations.append(url, "wide", {"costs": random.normal(size=(600, 500))}, None)
        with closing(sqlite3.connect(f"{folder}/m.db")) as database:
            for _ in range(appends):
                database.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchall()
                operations.append(url, "wide", {"costs": random.normal(size=500)}, None)
                sizes.append(Path(folder, "m.db-wal").stat().st_size)
    row("on SQLite", *(f"{summary(sizes) / 1000:,.0f} KB" for summary in (np.median, np.mean, max)))


if __name__ == "__main__":
    header("work", "at 1,000 rows", "at 1,000,000", "ratio (target 2, but for a correction)")
    with ours() as service:
        cost(service)
    header("at 500 columns, a one-row append writes", "median", "mean", "most")
    written()
    alarm_tables()
    header("costs", "sent", "coverage")
    for cell in CELLS:
        if cell.coverage and cell.n > 50 and not isinstance(cell, VolumeCell):
            running_coverage(cell)
