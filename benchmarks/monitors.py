"""The alarm's false alarms and delays, the running intervals' coverage, and the cost of a long monitor."""

import io
import itertools
import json
from functools import partial

import numpy as np
from scipy import signal

from cells import CELLS, CLEAR, GRID, VolumeCell, covers, grid
from covregret.core.alarm import Alarm
from covregret.monitors.contract import MonitorRequest
from covregret.monitors.definition import bind_definition
from covregret.monitors.records import Records
from covregret.monitors.state import State
from covregret.monitors.status import status
from harness import encoded, header, ours, row, shown, side_by_side

QUIET, LATER, MONITORS = 5000, 1500, 500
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
}


def rings_at(losses, limit):
    alarm = Alarm()
    alarm.watch(losses, limit, 0)
    return np.inf if alarm.since_row is None else alarm.since_row + 1


def alarms(name, correlation):
    plenty = LOSSES[name](2_000_000, 0)
    limit, spread, later = plenty.mean(), plenty.std(), np.arange(QUIET + LATER) >= QUIET
    runs = [LOSSES[name](QUIET + LATER, correlation) for _ in range(MONITORS)]
    rises = (
        lambda run: run + spread * later,
        lambda run: run + 0.3 * spread * later,
        lambda run: run + 2 * run * later,
    )
    rows = np.array([[rings_at(rise(run), limit) for run in runs] for rise in rises])
    quiet = rows[0] > QUIET
    delays = [f"{delay:.0f}" if delay < np.inf else f"over {LATER:,}" for delay in np.median(rows[:, quiet], 1) - QUIET]
    row(name, correlation, f"{1 - quiet.mean():.1%}", *delays)


def running_coverage(cell, n=1000, runs=500):
    truth, held = cell.truth()["regret"], 0
    definition = MonitorRequest(problem=cell.problem if cell.sent == "problem" else None, window=50)
    setting = bind_definition(definition, None, len(cell.mean))
    for _ in range(runs):
        costs = cell.mean + cell.spread * cell.noise(random, (n, len(cell.mean)))
        records = Records(np.arange(n), costs, cell.solve(costs), np.full(costs.shape, np.nan))
        state = State().extended(records, setting, None)
        state.notable.extend(state.notable_among(records, setting).tolist())
        held += covers(status("m", definition, state, records.among(state.sample(50))).overall.regret, truth)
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
    for work, method, ending, content in (("append one row", "POST", "/rows", body), ("read", "GET", "", None)):
        calls = [partial(service.call, method, f"/monitors/{name}{ending}", content) for name in ("short", "long")]
        short, long = side_by_side(100, *calls)
        row(work, shown(short), shown(long), f"{long / short:.2f}")


if __name__ == "__main__":
    header("work", "at 1,000 rows", "at 1,000,000", "ratio (target 2)")
    with ours() as service:
        cost(service)
    header("losses", "AR(1)", "false alarms", "+1 deviation", "+0.3", "three times the limit")
    for correlation, name in itertools.product((0, 0.5, 0.8), LOSSES):
        alarms(name, correlation)
    header("costs", "sent", "coverage")
    for cell in CELLS:
        if cell.coverage and cell.n > 50 and not isinstance(cell, VolumeCell):
            running_coverage(cell)
