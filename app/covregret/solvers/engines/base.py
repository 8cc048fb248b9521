"""The one shape that every engine has."""

from collections.abc import Callable
from typing import ClassVar, Literal

import numpy as np

from covregret.core.arrays import Floats
from covregret.problems.changes import Changes
from covregret.problems.program import Program

Outcome = Literal["infeasible", "unbounded", "failed", "out_of_time"]

#: On scaled costs and quantities: the error within which every engine works.
SOLVER_TOLERANCE = 1e-9
#: The libraries need a finite time limit, and this one is as good as none.
LONGEST_SECONDS = 1e9
#: A smaller block would not repay setting up its model, and a larger one would leave cores idle.
FEWEST_BLOCK_ROWS, MOST_BLOCK_ROWS = 8, 1280


def block_rows_within(
    cells: int, cells_per_row: int, fewest: int = FEWEST_BLOCK_ROWS, most: int = MOST_BLOCK_ROWS
) -> int:
    """How many rows make a block of about `cells` of work."""
    return max(fewest, min(most, cells // cells_per_row))


class UnsolvedError(Exception):
    """A row of a block has no answer."""

    def __init__(self, outcome: Outcome, row: int) -> None:
        super().__init__(outcome, row)
        self.outcome, self.row = outcome, row


class Engine:
    """Built once for a program, it maps n x d costs to n x d decisions.

    It keeps nothing from one block to the next, so ties break alike wherever and whenever a block is solved.
    """

    name: ClassVar[str]
    #: Combinatorial or algebraic: it has no tolerance that the costs' scale could defeat.
    exact: ClassVar[bool] = False
    #: Whether it runs in the kernel, which must be loaded first.
    compiled: ClassVar[bool] = False
    #: Whether blocks may be solved on several threads or machines.
    parallel = True
    block_rows = 1024
    #: Whether later rows may change the way in which earlier ones are solved, and so how their ties break.
    look_ahead = True

    def __init__(self, program: Program) -> None:
        self.program = program

    def solve(self, costs: Floats, deadline: float) -> Floats:
        """`deadline` is on the clock of time.monotonic."""
        raise NotImplementedError

    def solve_changing(self, costs: Floats, changes: Changes, deadline: float) -> Floats:
        """For rows whose constraints differ. A row with no answer is NaN."""

        def decide(row: int) -> Floats:
            return type(self)(changes.of_row(self.program, row)).solve(costs[row : row + 1], deadline).ravel()

        return row_by_row(costs, decide)


def row_by_row(costs: Floats, decide: Callable[[int], Floats]) -> Floats:
    decisions = np.full(costs.shape, np.nan)
    for row in range(len(costs)):
        try:
            decisions[row] = decide(row)
        except UnsolvedError as failure:
            if failure.outcome == "out_of_time":
                raise
    return decisions
