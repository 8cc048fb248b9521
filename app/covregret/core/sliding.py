"""Figures of overlapping windows of rows, in a time that does not grow with the windows' length."""

from collections.abc import Iterator

import numpy as np

from covregret.core.arrays import Floats, Integers

#: A regret that is this much smaller than the terms it came from has lost too many digits, and is summed afresh.
MOST_CANCELLED = 1e6


def _groups(starts: Integers, size: int) -> Iterator[tuple[slice, slice, int]]:
    """Windows that all hold one row: those windows, the rows that they span, and that row's place in the span."""
    firsts = np.flatnonzero(np.diff(starts // size, prepend=-1)).tolist()
    for first, after in zip(firsts, [*firsts[1:], len(starts)], strict=True):
        top = int(starts[first])
        yield slice(first, after), slice(top, int(starts[after - 1]) + size), size - 1 - top % size


def _means_around(values: Floats, shared: int, starts: Integers, size: int) -> Floats:
    """Sums run outwards from the shared row. None is taken from another, so no row outside a window leaves a trace."""
    up_to = values[shared::-1].cumsum(axis=0)[::-1]
    beyond = np.concatenate([np.zeros_like(values[:1]), values[shared + 1 :].cumsum(axis=0)])
    return np.asarray((up_to[starts] + beyond[starts + size - 1 - shared]) / size)


def window_means(values: Floats, starts: Integers, size: int) -> Floats:
    """The mean of the `size` rows from each of the rising `starts` on."""
    means = np.empty((len(starts), *values.shape[1:]))
    for windows, rows, shared in _groups(starts, size):
        means[windows] = _means_around(values[rows], shared, starts[windows] - rows.start, size)
    return means


def window_covariances(costs: Floats, decisions: Floats, starts: Integers, size: int) -> Floats:
    covariances = np.empty(len(starts))
    for windows, rows, shared in _groups(starts, size):
        # Counting from a row of the window keeps the digits of costs that are large beside their spread.
        centred, moves = (table[rows] - table[rows.start + shared] for table in (costs, decisions))
        products, cost_means, move_means = (
            _means_around(values, shared, starts[windows] - rows.start, size)
            for values in (np.vecdot(centred, moves), centred, moves)
        )
        covariances[windows] = products - np.vecdot(cost_means, move_means)
    return covariances


def window_regrets(costs: Floats, decisions: Floats, at_means: Floats, starts: Integers, size: int) -> Floats:
    """Each window's mean c'(z - its decision at the mean)."""
    regrets, doubtful = np.empty(len(starts)), np.empty(len(starts), dtype=bool)
    for windows, rows, shared in _groups(starts, size):
        first, own_starts = at_means[windows.start], starts[windows] - rows.start
        against_first = _means_around(np.vecdot(costs[rows], decisions[rows] - first), shared, own_starts, size)
        switching = _means_around(costs[rows], shared, own_starts, size) * (first - at_means[windows])
        regrets[windows] = against_first + switching.sum(axis=1)
        doubtful[windows] = np.abs(switching).sum(axis=1) > MOST_CANCELLED * np.abs(regrets[windows])
    for window in np.flatnonzero(doubtful):
        rows = slice(starts[window], starts[window] + size)
        regrets[window] = np.vdot(costs[rows], decisions[rows] - at_means[window]) / size
    return regrets
