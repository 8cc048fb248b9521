"""Many rows of a linear programme with their shadow prices. A row is kept only if those prices prove it best."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats, Integers
from covregret.job import current_job
from covregret.problems.changes import Changes
from covregret.problems.program import Program
from covregret.solvers.blocks import fast_first
from covregret.solvers.engines.base import SOLVER_TOLERANCE, UnsolvedError
from covregret.solvers.engines.choice import fast_engine
from covregret.solvers.engines.linear.highs import Highs, own_threads
from covregret.solvers.engines.linear.simplex import Simplex
from covregret.solvers.scaling import LARGEST_LINEAR_COST, power_of_two

#: A constraint may miss its side by this share of its terms, beside the solvers' own tolerance.
MISSED_SHARE = 1e-8
#: A multiplier is zero under this share of its terms or of the least cost, and under the second share of the largest.
SMALL_MULTIPLIER, PRICE_ROUND_OFF = 1e-9, 1e-13
#: On scaled quantities: a variable this close to a bound is put on it, since a penalty would magnify the trace.
TRACE = 1e-11
#: A search for the best plan solves each row about this many times.
PASSES = 10
#: HiGHS's rows share no work here, so smaller blocks lose nothing and keep every core busy.
MOST_HIGHS_ROWS = 64


class Priced(NamedTuple):
    """Both are NaN in a row that was not proved."""

    decisions: Floats
    #: How the objective moves with the binding side of each bound, and then of each constraint.
    multipliers: Floats
    engine: str


def _proved(program: Program, costs: Floats, changes: Changes, decisions: Floats, prices: Floats) -> Floats:
    """The decisions beside their multipliers. Each must be feasible, and on the side that its multiplier favours."""
    (lows, highs), d = changes.sides(program), program.d
    for bounds in (lows[:, :d], highs[:, :d]):
        decisions = np.where(np.abs(decisions - bounds) <= TRACE, bounds, decisions)
    values, quantities = np.hstack([decisions, changes.activity(decisions)]), np.abs(decisions)
    slack = 2 * SOLVER_TOLERANCE + MISSED_SHARE * np.hstack([quantities, changes.activity(quantities, sizes=True)])

    multipliers, cost_sizes = np.hstack([costs - changes.charges(prices), prices]), np.abs(costs)
    least = cost_sizes.min(axis=1, keepdims=True, where=costs != 0, initial=np.inf)
    noise = SMALL_MULTIPLIER * least + PRICE_ROUND_OFF * np.abs(prices).max(axis=1, keepdims=True, initial=0)
    terms = np.hstack([cost_sizes + changes.charges(np.abs(prices), sizes=True), np.abs(prices)])
    multipliers[np.abs(multipliers) <= noise + SMALL_MULTIPLIER * terms] = 0

    # A multiplier narrows the range to its side.
    least_value, most_value = np.where(multipliers < 0, highs, lows), np.where(multipliers > 0, lows, highs)
    within = (values >= least_value - slack) & (values <= most_value + slack) & np.isfinite(multipliers)
    both = np.hstack([decisions, multipliers])
    both[~within.all(axis=1) | (lows > highs).any(axis=1)] = np.nan
    return both


@dataclass(frozen=True)
class _PricedPlan:
    engine: Simplex | Highs

    def solve(self, block: tuple[Floats, Changes], seconds: float) -> Floats | UnsolvedError:
        (costs, changes), deadline = block, time.monotonic() + seconds
        sizes = power_of_two(np.abs(costs).max(axis=1, keepdims=True)) / LARGEST_LINEAR_COST
        try:
            with np.errstate(all="ignore"), own_threads():
                decisions, prices = self.engine.solve_priced(costs / sizes, changes, deadline)
                return _proved(self.engine.program, costs, changes, decisions, prices * sizes)
        except UnsolvedError as failure:
            if failure.outcome == "out_of_time":
                return failure
            return np.full((len(costs), 2 * costs.shape[1] + changes.rest.shape[0]), np.nan)


def priced(program: Program, costs: Floats, changes: Changes) -> Priced:
    """`program` is scaled already."""
    width, highs = 2 * program.d + len(program.row_upper), Highs(program)
    highs.block_rows = min(highs.block_rows, MOST_HIGHS_ROWS)

    def by_highs(rows: Integers) -> Floats:
        return fast_first(
            _PricedPlan(highs),
            (len(rows), width),
            lambda block: (costs[rows[block]], changes[rows[block]]),
            lambda others: np.full((len(others), width), np.nan),
        )

    fast = None if changes.entries.size else fast_engine(program, PASSES * len(costs), sides_change=True)
    if isinstance(fast, Simplex):
        both = fast_first(_PricedPlan(fast), (len(costs), width), lambda rows: (costs[rows], changes[rows]), by_highs)
    else:
        both = by_highs(np.arange(len(costs)))
    current_job().tally["solves"] += len(costs)
    return Priced(both[:, : program.d], both[:, program.d :], (fast or highs).name)
