"""How often a nominal 95% interval holds the truth. Exits with 1 if a target is missed."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import covregret
from cells import CELLS, QUANTITIES, TRIALS, Cell, covers, grid, normal

OTHERS_TARGET = 0.90
COVERED_OR_WARNED, MOST_WARNED = 0.90, 0.05


def measure(runs, number):
    cell, random = CELLS[number], np.random.default_rng(number)
    truth, hits, widths = cell.truth(), [], []
    for _ in range(runs):
        ours, plain = cell.reports(random)
        # A quantity that the reply leaves null makes no claim.
        found = [covers(figure, truth[name]) if (figure := getattr(ours, name)) else np.nan for name in QUANTITIES]
        hits.append([*found, covers(plain.regret, truth["regret"]), covers(plain.covariance, truth["regret"])])
        if plain.regret and plain.regret.std_error:
            widths.append(np.ptp(ours.regret.interval) / np.ptp(plain.regret.interval))
    rates, width = np.ma.masked_invalid(hits).mean(axis=0).filled(np.nan), np.median(widths)
    met = cell.coverage is None or (
        rates[0] >= cell.coverage and min(rates[1:4]) >= OTHERS_TARGET and width <= (cell.width or np.inf)
    )
    target = f"{cell.coverage:.2f}" + (f", {cell.width}" if cell.width else "") if cell.coverage else ""
    shown = ["" if np.isnan(rate) else f"{rate:.3f}" for rate in rates]
    row = [cell.name, str(cell.n), cell.sent, target + ("" if met else " MISSED"), shown[0], f"{width:.2f}", *shown[1:]]
    return met, f"| {' | '.join(row)} |"


def measure_trial(runs, number):
    trial = TRIALS[number]
    covered, warned, either = trial.shares(np.random.default_rng(number), runs)
    met = either >= COVERED_OR_WARNED if trial.hard else warned <= MOST_WARNED
    target = f"either ≥ {COVERED_OR_WARNED:.2f}" if trial.hard else f"warned ≤ {MOST_WARNED:.2f}"
    row = [
        trial.name,
        str(trial.n),
        target + ("" if met else " MISSED"),
        *map("{:.3f}".format, (covered, warned, either)),
    ]
    return met, f"| {' | '.join(row)} |"


def sobol_against_plain(runs):
    problem, solve = grid(5)
    mean = np.random.default_rng(5).uniform(0.5, 1.5, 40)
    truth = Cell("", 0, mean, 0.3, normal, problem, solve, "", None).truth(40_000_000)["regret"]
    found = {}
    for interval in ("auto", "iid"):
        ask = partial(covregret.from_problem, problem, distribution={"mean": mean, "std": 0.3}, interval=interval)
        found[interval] = [ask(seed=seed).regret for seed in range(runs)]
    gain = np.var([figure.estimate for figure in found["iid"]]) / np.var([figure.estimate for figure in found["auto"]])
    coverage = np.mean([covers(figure, truth) for figure in found["auto"]])
    text = f"\nSobol replicates, 4,096 solves on a 5 x 5 grid: {gain:.1f} times less variance, coverage {coverage:.3f}"
    return gain >= 5 and coverage >= 0.93, text


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=2000)
    runs = parser.parse_args().runs
    print(
        "| costs | n | sent | target | regret | width | covariance | residual | objective | `clt` | covariance alone |"
    )
    print("|---" * 11 + "|")
    with ProcessPoolExecutor() as pool:
        sobol = pool.submit(sobol_against_plain, runs)
        results = [*pool.map(partial(measure, runs), range(len(CELLS))), sobol.result()]
        trials = list(pool.map(partial(measure_trial, runs), range(len(TRIALS))))
    print(*(text for _, text in results), sep="\n")
    print("\n| data | n | target | covered | warned | either |\n" + "|---" * 6 + "|")
    print(*(text for _, text in trials), sep="\n")
    sys.exit(not all(met for met, _ in results + trials))
