"""How often the 95% intervals of /forecast-value hold the truth, for a choice between two normal costs."""

import argparse
import sys

import numpy as np
from scipy import stats

import covregret
from harness import header, row

TARGET, R_SQUARED = 0.92, [0.1, 0.5]
#: The third column is noise: it is never worth choosing, and says nothing of the others.
PICK_ONE = {"A_eq": [[1, 1, 1]], "b_eq": [1], "lower": 0}
#: The gap between the two mean costs, their correlation, and that of each row with the next.
CASES = {
    "independent": (0.5, 0.0, 0.0),
    "correlated": (0.5, 0.8, 0.0),
    "tied means": (0.0, 0.3, 0.0),
    "a clear favourite": (3.0, 0.0, 0.0),
    "AR(1) with 0.5": (0.5, 0.3, 0.5),
}


def gain(gap, spread):
    """From learning a normal part, with this spread, of the difference between two costs."""
    return spread * stats.norm.pdf(gap / spread) - gap * stats.norm.sf(gap / spread) if spread else 0.0


def coverage(gap, correlation, memory, n, runs):
    """With no `n`, the distribution itself is sent."""
    mean = np.array([10, 10 + gap, 50])
    covariance = np.array([[1, 2 * correlation, 0], [2 * correlation, 4, 0], [0, 0, 9]])
    difference = np.array([1, -1, 0])
    whole = np.sqrt(difference @ covariance @ difference)
    spreads = [whole, *np.abs(covariance @ difference) / np.sqrt(covariance.diagonal()), *whole * np.sqrt(R_SQUARED)]
    truths, held = np.array([gain(gap, spread) for spread in spreads]), []
    for run in range(runs):
        source = {"distribution": {"mean": mean, "covariance": covariance}, "scenarios": 1024, "seed": run}
        if n:
            costs = np.random.default_rng([n, run]).multivariate_normal(0 * mean, covariance, n)
            for at in range(1, n):
                costs[at] = memory * costs[at - 1] + np.sqrt(1 - memory**2) * costs[at]
            source = {"costs": mean + costs}
        reply = covregret.forecast_value(PICK_ONE, r_squared=R_SQUARED, **source)
        values = [reply.perfect, *(each.value for each in reply.groups + reply.curve)]
        low, high = np.transpose([value.interval for value in values])
        held.append((low - 1e-12 <= truths) & (truths <= high + 1e-12))
    return np.mean(held, axis=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    runs, least = parser.parse_args().runs, 1.0
    header("costs", "from", "`perfect`", "first cost", "second cost", "noise", *(f"R² {r}" for r in R_SQUARED))
    for name, (gap, correlation, memory) in CASES.items():
        for n in (250,) if memory else (50, 250, None):
            shares = coverage(gap, correlation, memory, n, runs)
            row(name, f"{n} rows" if n else "1,024 draws", *map("{:.3f}".format, shares))
            least = min(least, *shares)
    sys.exit(bool(least < TARGET))
