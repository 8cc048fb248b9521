"""One budget to share out within bounds: portfolios, and picking the cheapest few of many."""

import time

import numpy as np

from covregret.core.arrays import PRODUCT_CELLS, Booleans, Floats, Integers
from covregret.problems.program import Program
from covregret.solvers.checks import shares_budget_best
from covregret.solvers.engines.base import FEWEST_BLOCK_ROWS, Engine, UnsolvedError, block_rows_within
from covregret.solvers.engines.quadratic.active_set import Daqp

#: A row with more variables off their bounds than this, or that takes more steps, is quicker in daqp.
MOST_FREE = 16
MOST_STEPS = 60
#: A large block tries this many rows first, and goes to daqp whole if more than this share of them is given up.
PROBE_ROWS = 16
MOST_GIVEN_UP = 0.5
#: In a smaller block, the probe would cost more than it can save.
FEWEST_TO_PROBE = 4 * PROBE_ROWS
#: Lower bounds beyond this many budgets would take the digits of the decisions that are measured from them.
FARTHEST_LOWER = 1e3
#: This much ridge turns a flat direction into a long step, which a bound then stops.
TRACE_OF_RIDGE = 1e-13
#: Slopes are level when they agree to this share of the budget's price, which counts as at least LEAST_PRICE.
LEVEL_SLOPES = 1e-11
LEAST_PRICE = 0.1


def spare_budget(program: Program) -> float | None:
    """What is left to share once every variable has its least, if the only constraint fixes their sum."""
    if len(program.row_upper) != 1 or not program.equalities[0] or program.matrix.nnz != program.d:
        return None
    weight = program.matrix.data[0]
    total = program.row_upper[0] / (weight or np.nan)
    if (program.matrix.data != weight).any() or not np.abs(program.lower).max() <= FARTHEST_LOWER * max(abs(total), 1):
        return None
    spare = float(total - program.lower.sum())
    whole = not any((side % 1).any() for side in (program.lower, np.minimum(program.upper - program.lower, spare)))
    if program.integer.any() and not (whole and spare.is_integer()):
        return None
    return spare if 0 <= spare <= (program.upper - program.lower).sum() else None


def fill(program: Program, spare: float, costs: Floats) -> tuple[Floats, Integers]:
    """The cheapest variables get the budget first. Returns the decisions, and each row's last variable to get any."""
    room, rows = np.minimum(program.upper - program.lower, spare), np.arange(len(costs))
    shares = np.zeros(costs.shape)
    if room.min() == spare:
        last = costs.argmin(axis=1)
        shares[rows, last] = spare
    else:
        order = costs.argsort(axis=1, kind="stable")
        in_order = room[order]
        # Summed without each variable's own room: taking that off again would leave a trace of budget behind.
        left = np.full(costs.shape, spare)
        left[:, 1:] -= np.cumsum(in_order[:, :-1], axis=1)
        shares[rows[:, None], order] = left.clip(0, in_order)
        last = order[rows, np.maximum(np.count_nonzero(left > 0, axis=1) - 1, 0)]
    return np.where(shares == program.upper - program.lower, program.upper, program.lower + shares), last


class CheapestFirst(Engine):
    name = "sorting"
    exact = True

    def __init__(self, program: Program, spare: float) -> None:
        super().__init__(program)
        self._spare = spare
        self.block_rows = max(FEWEST_BLOCK_ROWS, PRODUCT_CELLS // program.d)

    def solve(self, costs: Floats, deadline: float) -> Floats:
        return fill(self.program, self._spare, costs)[0]


class FewHoldings(Daqp):
    """A primal active-set method on all rows at once, from the linear solution.

    With hindsight a portfolio holds few assets, so this ends in a few steps, where a dual method takes one for each
    asset that it drops. Rows whose answer fails the optimality conditions go to daqp.
    """

    name = "active set on all rows, then daqp"

    def __init__(self, program: Program, spare: float) -> None:
        super().__init__(program)
        self._spare = spare
        self.block_rows = block_rows_within(PRODUCT_CELLS, program.d)

    def _step(self, decisions: Floats, free: Booleans, slopes: Floats) -> None:
        """Moves each row toward the best point on its free variables, as far as the first bound."""
        counts = np.count_nonzero(free, axis=1)
        n, size = len(free), int(counts.max())
        used = np.arange(size) < counts[:, None]
        rows, columns = np.nonzero(free)
        places = np.zeros((n, size), dtype=np.intp)
        places[used] = columns
        system, sides = np.zeros((n, size + 1, size + 1)), np.zeros((n, size + 1, 1))
        system[:, :size, :size] = self._hessian[places[:, :, None], places[:, None]] * (
            used[:, :, None] & used[:, None]
        )
        system[:, np.arange(size), np.arange(size)] += np.where(used, TRACE_OF_RIDGE, 1.0)
        system[:, :size, size] = system[:, size, :size] = used
        sides[:, :size, 0][used] = -slopes[rows, columns]
        moves = np.linalg.solve(system, sides)[:, :size, 0][used]
        limits = np.where(moves > 0, self.program.upper[columns], self.program.lower[columns])
        reach = np.full((n, size), np.inf)
        reach[used] = np.where(moves != 0, (limits - decisions[rows, columns]) / moves, np.inf)
        reach[counts == 1] = np.inf
        decisions[rows, columns] += reach.min(axis=1).clip(0, 1)[rows] * moves
        stopped = np.flatnonzero(reach.min(axis=1) < 1)
        blockers = (np.cumsum(counts) - counts)[stopped] + reach[stopped].argmin(axis=1)
        decisions[stopped, columns[blockers]], free[stopped, columns[blockers]] = limits[blockers], False

    def _settle(self, costs: Floats, deadline: float) -> Floats:
        """Decisions that meet the optimality conditions, and NaN for the rows that were given up."""
        program, settled = self.program, np.full(costs.shape, np.nan)
        decisions, last = fill(program, self._spare, costs)
        free, waiting = np.arange(program.d) == last[:, None], np.arange(len(costs))
        movable = program.upper > program.lower
        for _ in range(MOST_STEPS):
            slopes = costs[waiting] + decisions @ self._hessian
            counts = np.count_nonzero(free, axis=1)
            price = np.vecdot(slopes, free) / counts
            slopes -= price[:, None]
            tolerance = LEVEL_SLOPES * np.maximum(np.abs(price), LEAST_PRICE)
            level = np.abs(slopes * free).max(axis=1) <= tolerance
            pulls = np.where(decisions >= program.upper, slopes, -slopes) * (movable & ~free)
            entering = pulls.argmax(axis=1)
            done = level & (pulls[np.arange(len(waiting)), entering] <= tolerance)
            settled[waiting[done]] = decisions[done]
            free[level, entering[level]] = True
            going = ~done & (counts < MOST_FREE)
            if not going.any() or time.monotonic() > deadline:
                break
            waiting, decisions, free = waiting[going], decisions[going], free[going]
            try:
                self._step(decisions, free, slopes[going])
            except np.linalg.LinAlgError:
                break
        return settled.clip(program.lower, program.upper)

    def solve(self, costs: Floats, deadline: float) -> Floats:
        if (
            self.look_ahead
            and len(costs) > FEWEST_TO_PROBE
            and np.isnan(self._settle(costs[:PROBE_ROWS], deadline)).mean() > MOST_GIVEN_UP
        ):
            return super().solve(costs, deadline)
        decisions = self._settle(costs, deadline)
        left = np.flatnonzero(~shares_budget_best(self.program, self._hessian, costs, decisions))
        if len(left):
            try:
                decisions[left] = super().solve(costs[left], deadline)
            except UnsolvedError as failure:
                raise UnsolvedError(failure.outcome, int(left[failure.row])) from None
        return decisions
