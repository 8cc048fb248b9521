"""Small and medium linear and integer programmes, by the compiled simplex. A row that it does not prove is NaN."""

import time

import numpy as np

from covregret.core.arrays import Floats, largest
from covregret.problems.changes import Changes
from covregret.problems.program import Program
from covregret.solvers.engines.base import SOLVER_TOLERANCE, Engine, UnsolvedError, block_rows_within
from covregret.solvers.kernel.loading import kernel
from covregret.solvers.kernel.shapes import Constraints, Scratch, Tableau

#: With a larger tableau, HiGHS's sparse factors are quicker.
MOST_CELLS = 250_000
#: A basis with a larger slope is too near to singular to start from.
LARGEST_SLOPE = 1e8
#: A linear programme may take this many pivots for each variable and constraint. More means that it cycles.
PIVOTS_PER_VARIABLE = 10
#: In cells updated, about 50 ms: what one row's search may take, and what is done between two looks at the clock.
SEARCH_WORK = 2 * 10**8
#: What a pivot costs in those cells: this share of the tableau, and this many for each variable and constraint.
UPDATED_SHARE, CELLS_PER_VARIABLE = 0.25, 20
#: A search keeps a tableau for each level, and together they hold at most this many cells.
STACK_CELLS, DEEPEST_SEARCH = 2**23, 256
#: The tableau cells of all a block's rows, and the limits on those rows. Each block first finds its own start.
BLOCK_CELLS, FEWEST_ROWS, MOST_ROWS = 2**22, 32, 4096
#: A search takes this many times as long as its relaxation, as far as the size of a block goes.
SEARCH_FACTOR = 100
#: A block is left to HiGHS once more than this many rows have failed, and more have failed than not.
FORGIVEN_FAILURES = 1


def fits_simplex(program: Program) -> bool:
    return program.hessian is None and program.d * (len(program.row_upper) + 1) <= MOST_CELLS


class Simplex(Engine):
    name = "simplex, with HiGHS behind it"
    compiled = True

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self._constraints = Constraints.of(program.matrix, program.integer)
        m, d = self._shape = len(program.row_upper), program.d
        pivot_cells = int(UPDATED_SHARE * m * d + CELLS_PER_VARIABLE * (m + d))
        self._search_pivots, self._linear_pivots = SEARCH_WORK // pivot_cells + 1, PIVOTS_PER_VARIABLE * (m + d)
        self._row_pivots, self._depth, row_cells = self._linear_pivots, 1, (m + 1) * d
        if program.integer.any():
            self._row_pivots += self._search_pivots
            self._depth = min(DEEPEST_SEARCH, STACK_CELLS // row_cells)
            row_cells = SEARCH_FACTOR * pivot_cells
        self.block_rows = block_rows_within(BLOCK_CELLS, row_cells, FEWEST_ROWS, MOST_ROWS)

    def _whole_sides(self, lows: Floats, highs: Floats) -> tuple[Floats, Floats]:
        whole = self._constraints.whole
        lows[..., whole] = np.ceil(lows[..., whole] - SOLVER_TOLERANCE)
        highs[..., whole] = np.floor(highs[..., whole] + SOLVER_TOLERANCE)
        return lows, highs

    def _start(self, scratch: Scratch, *tables: Floats) -> Tableau | None:
        """The best basis for the mean of the rows of costs, low sides and high sides."""
        typical = (table.mean(axis=0) if self.look_ahead else table[0] for table in tables)
        starts, scratch.pivots[0] = Tableau.stack(2, *self._shape), self._linear_pivots
        found = kernel().find_start(self._constraints, starts, scratch, *typical)
        return starts if found and largest(starts.slopes[0, :-1]) < LARGEST_SLOPE else None

    def _solve(self, costs: Floats, lows: Floats, highs: Floats, deadline: float, prices: Floats) -> Floats:
        """The sides have one row for all, or one for each. `prices` is filled in, for as many columns as it has."""
        costs, decisions = np.require(costs, requirements=["C", "W"]), np.full(costs.shape, np.nan)
        scratch, (lows, highs) = Scratch.of(*self._shape), self._whole_sides(lows, highs)
        # Sides that cross are HiGHS's to report.
        if (lows > highs).any() or (starts := self._start(scratch, costs, lows, highs)) is None:
            return decisions
        sides = (lows, highs) if len(lows) > 1 else (lows[:0], highs[:0])
        stack, budgets = Tableau.stack(self._depth, *self._shape), (self._row_pivots, self._search_pivots)
        done = failed = 0
        while done < len(costs) and failed <= max(FORGIVEN_FAILURES, done - failed):
            if time.monotonic() > deadline:
                raise UnsolvedError("out_of_time", done)
            done = kernel().solve_rows(
                self._constraints, starts, stack, scratch, costs, sides, (decisions, prices), done, budgets
            )
            failed = int(np.isnan(decisions[:done, 0]).sum())
        return decisions

    def solve(self, costs: Floats, deadline: float) -> Floats:
        lows, highs = self.program.sides
        return self._solve(costs, lows[None], highs[None], deadline, np.empty((len(costs), 0)))

    def solve_changing(self, costs: Floats, changes: Changes, deadline: float) -> Floats:
        return self._solve(costs, *changes.sides(self.program), deadline, np.empty((len(costs), 0)))

    def solve_priced(self, costs: Floats, changes: Changes, deadline: float) -> tuple[Floats, Floats]:
        """Also gives the constraints' shadow prices."""
        prices = np.zeros((len(costs), len(self.program.row_upper)))
        return self._solve(costs, *changes.sides(self.program), deadline, prices), prices
