"""Two stages: the whole reply against the extensive form alone, and the intervals against published optima.

The instances are not part of the project. Name a folder that holds their .cor, .tim and .sto files in SMPS_FOLDER.
Arguments pick some of `speed`, `growth` and `published`.
"""

import json
import os
import subprocess
import sys
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse

import covregret
from covregret.readers.formats.file import as_file
from covregret.readers.models.problem_file import read_problem
from covregret.readers.models.smps import read_smps
from harness import HERE, header, row, seconds, shown
from loops import highs_model

#: From Linderoth, Shapiro and Wright (2006), and for the last from SIPLIB.
PUBLISHED = {
    "lands3": 225.624,
    "gbd": 1655.628,
    "20term": 254_311,
    "ssn": 9.913,
    "storm": 15_498_739,
    "sslp_5_25_50": -121.6,
}


def files(name):
    return [Path(os.environ["SMPS_FOLDER"], f"{name}.{ending}") for ending in ("cor", "tim", "sto")]


def ours(name, scenarios=None):
    core, times, stoch = files(name)
    return covregret.two_stage(core, time=times, stoch=stoch, scenarios=scenarios)


def sample(name, scenarios):
    """The core, the size of its first stage, and each draw's sides. Only right-hand sides are uncertain in these."""
    core, times, stoch = map(as_file, files(name))
    model = read_problem(core)
    smps = read_smps(model, times, stoch)
    law, rows, sides = smps.outcomes.law(), [spot.row for spot in smps.spots.values()], model.right_sides
    values = np.tile(sides.values, (scenarios, 1))
    values[:, rows] = law.transform(np.random.default_rng(0).random((scenarios, law.dimensions)))
    return model, len(smps.first_stage), values + sides.below, values + sides.above


def extensive_form(name, scenarios):
    """Seconds for HiGHS's run alone, and its optimum."""
    model, first, lows, highs = sample(name, scenarios)
    core, copies = model.stated, np.ones((scenarios, 1))
    later = abs(core.matrix[:, first:]).sum(axis=1) > 0
    plan, reaction = core.matrix[later][:, :first], core.matrix[later][:, first:]
    each = [sparse.kron(copies, plan), sparse.kron(sparse.eye_array(scenarios), reaction)]
    matrix = sparse.block_array([[core.matrix[~later][:, :first], None], each])
    sides = (np.append(side[0, ~later], side[:, later]) for side in (lows, highs))
    bounds = (np.append(bound[:first], np.tile(bound[first:], scenarios)) for bound in (core.lower, core.upper))
    costs = np.append(model.own_costs[:first], np.tile(model.own_costs[first:] / scenarios, scenarios))
    solver = highs_model(matrix, *sides, *bounds)
    solver.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    return seconds(solver.run), solver.getObjectiveValue()


def mpi_sppy(name, scenarios):
    model, first, lows, highs = sample(name, scenarios)
    core = model.stated
    numbers = {"matrix": core.matrix.toarray(), "costs": model.own_costs, "lower": core.lower, "upper": core.upper}
    request = json.dumps(numbers | {"first": first, "lows": lows, "highs": highs}, default=np.ndarray.tolist)
    command = [os.environ["PEER_PYTHON"], HERE / "peer_two_stage.py"]
    output = subprocess.run(command, input=request, capture_output=True, text=True, check=True).stdout
    return json.loads(output.splitlines()[-1])


def speed():
    header("instance", "scenarios", "covregret", "against", "its time", "ratio", "target")
    races = [("lands3", 15_000, 10), ("20term", 300, 0.5), ("storm", 200, 0.5)]
    races = [(*race, "HiGHS, extensive form", extensive_form) for race in races]
    races += [("lands3", 5000, None, "mpi-sppy with HiGHS", mpi_sppy)] if os.environ.get("PEER_PYTHON") else []
    for name, scenarios, target, against, rival in races:
        started = time.perf_counter()
        report = ours(name, scenarios)
        mine, (theirs, optimum) = time.perf_counter() - started, rival(name, report.n)
        # The two sides draw differently, so they agree only to the sampling error.
        assert abs(optimum / report.objectives.best_plan.estimate - 1) < 0.02
        verdict = "" if target is None else f"{target:g}×" + ("" if theirs / mine >= target else ", missed")
        row(f"`{name}`", f"{report.n:,}", shown(mine), against, shown(theirs), f"{theirs / mine:.3g}×", verdict)


def growth():
    header("`lands3`, scenarios", "time", "peak in arrays")
    for scenarios in (16_000, 160_000):
        taken = seconds(partial(ours, "lands3", scenarios))
        tracemalloc.start()
        ours("lands3", scenarios)
        row(f"{scenarios:,}", shown(taken), f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB")
        tracemalloc.stop()


def published():
    header("instance", "outcomes solved", "best plan", "95% interval", "published", "EVPI", "VSS")
    for name, optimum in PUBLISHED.items():
        report = ours(name)
        (low, high), slack = report.objectives.best_plan.interval, 1e-9 * abs(optimum)
        span = "exact" if low == high else f"{low:,.8g} to {high:,.8g}"
        known = f"{optimum:,}" + ("" if low - slack <= optimum <= high + slack else ", missed")
        values = (f"{figure.estimate:,.5g}" if figure else "none" for figure in (report.evpi, report.vss))
        row(f"`{name}`", f"{report.n:,}", f"{report.objectives.best_plan.estimate:,.8g}", span, known, *values)


if __name__ == "__main__":
    if "SMPS_FOLDER" not in os.environ:
        print("two_stage needs the public instances; set SMPS_FOLDER.")
        sys.exit()
    ours("lands3", 2000)  # loads the kernel
    for part in (speed, growth, published):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            part()
