"""A bounded sample of a table's columns through time, for the checks on its intervals."""

import math

import numpy as np

from covregret.core.arrays import Floats, Integers, spread_rows

#: The sample's size, which bounds the time that the checks take.
MOST_ROWS, MOST_COLUMNS = 1024, 32
#: Enough rows to tell which columns vary most.
ROWS_FOR_WIDTH = 16
#: A spread this small beside a column's level is round-off.
ROUND_OFF = 1e-12


def standardised(series: Floats) -> Floats:
    """Those of k x n series that are not constant, with mean 0 and length 1."""
    n = series.shape[1]
    centred = series - series[:, :1]
    centred -= centred.sum(axis=1, keepdims=True) / n
    lengths = np.sqrt(np.vecdot(centred, centred))
    moving = lengths > ROUND_OFF * math.sqrt(n) * np.abs(series[:, 0])
    centred *= (1 / np.where(moving, lengths, np.inf))[:, None]
    return np.asarray(centred if moving.all() else centred[moving])


def widest_columns(costs: Floats, rows: Integers) -> Integers:
    """At most MOST_COLUMNS, which differ most among `rows`."""
    if costs.shape[1] <= MOST_COLUMNS:
        return np.arange(costs.shape[1])
    return np.argpartition(np.ptp(costs[rows], axis=0), -MOST_COLUMNS)[-MOST_COLUMNS:]


def sample_costs(costs: Floats) -> Floats:
    """A standardised series for each column. Thinning a long table hides only the swings that are short beside it."""
    n, columns = len(costs), widest_columns(costs, spread_rows(len(costs), ROWS_FOR_WIDTH))
    if n > MOST_ROWS:
        # Equal steps would turn a daily or weekly cycle into a slow one.
        edges = spread_rows(n + 1, MOST_ROWS + 1)
        costs = costs[np.random.default_rng(0).integers(edges[:-1], edges[1:])]
    return standardised(costs.T[columns])
