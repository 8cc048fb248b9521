"""Knapsacks with whole or few-decimal weights, by dynamic programming over all rows at once."""

import math

import numpy as np

from covregret.core.arrays import Floats, Integers, row_blocks
from covregret.core.losses import LONG_ROUND_OFF
from covregret.problems.program import Program
from covregret.solvers.engines.base import Engine, block_rows_within

#: Each decimal place in the weights makes the table ten times as large.
MOST_DECIMALS = 4
#: A weight this close to a whole number, as a share of itself, is that number written in decimals.
DECIMAL_ROUND_OFF = 1e-15
#: Up to this total, the weights stay exact as floats when their decimals are shifted out.
LARGEST_TOTAL_WEIGHT = 1e11
#: Rows are packed in stretches of this many cells, to stay in the cache. A capacity counts as at most TALLEST_STRETCH,
#: so that a stretch keeps enough rows for NumPy to be quick.
STRETCH_CELLS = 2**18
TALLEST_STRETCH = 4096
#: The work in one block, in cells of the table, and the fewest rows that it may have.
BLOCK_CELLS = 2**27
FEWEST_ROWS = 16
#: A smaller table is filled in less time than threads take to hand over.
FEWEST_PARALLEL_CELLS = 20_000
#: Past this many cells of the table for one row, branch and bound is quicker.
MOST_CELLS = 4_000_000


class KnapsackTable(Engine):
    name = "dynamic programming over the capacity"
    exact = True

    def __init__(self, program: Program, weights: Integers, capacity: int) -> None:
        super().__init__(program)
        self._capacity = capacity
        items = np.flatnonzero(weights <= capacity)
        # An item needs only the rooms that those before it can fill and those after it can leave. Light items at
        # both ends keep that range narrow for longest.
        items = items[np.argsort(weights[items], kind="stable")]
        items = np.concatenate([items[::2], items[1::2][::-1]])
        so_far = np.cumsum(weights[items])
        most = np.minimum(so_far, capacity)
        least = np.maximum(weights[items], np.minimum(capacity - (weights[items].sum() - so_far), most))
        self._steps = list(zip(items.tolist(), weights[items].tolist(), least.tolist(), most.tolist(), strict=True))
        self.block_rows = block_rows_within(BLOCK_CELLS, program.d * (capacity + 1), fewest=FEWEST_ROWS)
        self.parallel = program.d * capacity > FEWEST_PARALLEL_CELLS

    def _pack(self, by_item: Floats) -> Floats:
        n, filled, takes = by_item.shape[1], 0, []
        best, scratch = np.zeros((2, self._capacity + 1, n))
        for item, weight, least, most in self._steps:
            best[filled + 1 : most + 1], filled = best[filled], most
            without = best[least : most + 1]
            with_item = np.add(best[least - weight : most + 1 - weight], by_item[item], out=scratch[: len(without)])
            takes.append(with_item < without)
            np.minimum(with_item, without, out=without)
        packed, room, rows = np.zeros(by_item.shape), np.full(n, self._capacity), np.arange(n)
        for (item, weight, least, most), take in zip(reversed(self._steps), reversed(takes), strict=True):
            above = np.minimum(room, most) - least
            taken = take.take(above * n + rows, mode="clip") & (above >= 0)
            packed[item] = taken
            room = above + (least - weight * taken)
        return packed.T

    def solve(self, costs: Floats, deadline: float) -> Floats:
        stretches = row_blocks(len(costs), min(self._capacity + 1, TALLEST_STRETCH), cells=STRETCH_CELLS)
        return np.concatenate([self._pack(np.ascontiguousarray(costs[rows].T)) for rows in stretches])


def knapsack_table(program: Program) -> KnapsackTable | None:
    """The engine, if the program has binary variables and one capacity that is few enough whole units."""
    binary = program.integer.all() and not program.lower.any() and (program.upper == 1).all()
    if not binary or len(program.row_upper) != 1 or np.isfinite(program.row_lower[0]):
        return None
    weights, capacity = program.matrix.toarray()[0], float(program.row_upper[0])
    if weights.min() < 0 or not 0 <= capacity < math.inf or not 0 < weights.sum() < LARGEST_TOTAL_WEIGHT:
        return None
    for places in range(MOST_DECIMALS + 1):
        scaled = weights * 10**places
        if (np.abs(scaled - np.rint(scaled)) <= DECIMAL_ROUND_OFF * scaled).all():
            whole = np.rint(scaled).astype(np.intp)
            unit = int(np.gcd.reduce(whole))
            # A capacity that was summed in floats may fall a hair short of the whole number that it means.
            room = min(math.floor(capacity * 10**places / unit * (1 + LONG_ROUND_OFF)), int(whole.sum()) // unit)
            return KnapsackTable(program, whole // unit, room) if room * program.d <= MOST_CELLS else None
    return None
