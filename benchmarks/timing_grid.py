"""The paper's timing grid: the Report from an archive against SAA on the same rows of a random LP."""

import math
from functools import partial

import numpy as np
from matplotlib.figure import Figure

import covregret
from harness import HERE, header, row, side_by_side

SCENARIOS, DIMENSIONS = (100, 500, 1000, 5000), (5, 10, 20, 50)


def times(scenarios, d):
    random = np.random.default_rng(d)
    problem = {
        "A_ub": random.normal(size=(3 * d, d)),
        "b_ub": np.abs(random.normal(size=3 * d)) + 1,
        "lower": 0,
        "upper": 10,
    }
    costs = random.normal(size=d) + random.normal(size=(scenarios, d))
    best = covregret.from_problem(problem, costs, return_decisions=True)
    archive = partial(covregret.from_archive, costs, np.array(best.decisions), decision_at_mean=best.decision_at_mean)
    reply = covregret.saa(problem, costs)
    assert math.isclose(archive().regret.estimate, reply.saa.estimate, rel_tol=1e-6)
    return side_by_side(25, archive)[0], reply.seconds.saa


if __name__ == "__main__":
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    header("times faster than SAA", *(f"{count:,} scenarios" for count in SCENARIOS))
    for number, d in enumerate(DIMENSIONS):
        archive, saa = np.array([times(count, d) for count in SCENARIOS]).T
        row(f"d = {d}", *(f"{ratio:,.0f}" for ratio in saa / archive))
        left.loglog(SCENARIOS, saa, f"C{number}o--", SCENARIOS, archive, f"C{number}o-")
        right.loglog(SCENARIOS, saa / archive, f"C{number}o-", label=f"d = {d}")
    right.axhspan(1000, 25_000, color="0.92", label="the paper's claim")
    left.set(xlabel="scenarios", ylabel="seconds", title="SAA (dashed) and the archive's Report (solid)")
    right.set(xlabel="scenarios", ylabel="times faster than SAA", title="Ratio")
    right.legend(loc="upper left", fontsize=9)
    figure.savefig(HERE.parent / "docs/images/timing.png", dpi=110)
