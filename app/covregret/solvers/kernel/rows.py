"""Solves a block of rows, each from the basis that is best for a typical one."""

import numpy as np

from covregret.core.arrays import Floats
from covregret.solvers.kernel.compiling import compiled
from covregret.solvers.kernel.proofs import is_feasible
from covregret.solvers.kernel.search import search, to_beat
from covregret.solvers.kernel.shapes import Constraints, Scratch, Tableau
from covregret.solvers.kernel.simplex import SMALLEST_PIVOT, SOLVED, dual, primal
from covregret.solvers.kernel.tableau import copy, copy_numbers, level, move, move_to_sides, pivot, reset, set_costs

#: How many earlier rows' decisions are tried as the one to beat.
EARLIER_ROWS = 32


@compiled
def _meet_sides(tableau: Tableau, scratch: Scratch, lows: Floats, highs: Floats) -> bool:
    copy_numbers(lows, tableau.lows)
    copy_numbers(highs, tableau.highs)
    move_to_sides(tableau)
    return dual(tableau, scratch.pivots) == SOLVED


@compiled
def _rebuild(constraints: Constraints, worn: Tableau, fresh: Tableau, is_basic: Floats) -> bool:
    """The same basis, straight from the original matrix and so without the round-off of the way there."""
    m, d = len(worn.basic), len(worn.nonbasic)
    copy(worn, fresh)
    reset(fresh, constraints)
    for variable in worn.nonbasic:
        is_basic[variable] = False
    for variable in worn.basic:
        is_basic[variable] = True
    for column in range(d):
        if is_basic[column]:
            chosen, largest = -1, SMALLEST_PIVOT
            for row in range(m):
                if not is_basic[fresh.basic[row]] and abs(fresh.slopes[row, column]) > largest:
                    chosen, largest = row, abs(fresh.slopes[row, column])
            if chosen < 0:
                return False
            pivot(fresh, chosen, column)
    for column in range(d):
        move(fresh, column, worn.values[fresh.nonbasic[column]])
    return True


def find_start(
    constraints: Constraints, stack: Tableau, scratch: Scratch, costs: Floats, lows: Floats, highs: Floats
) -> bool:
    """Leaves the relaxation's best basis at the foot of a stack of two."""
    start, worn = level(stack, 0), level(stack, 1)
    reset(worn, constraints)
    set_costs(worn, costs)
    if not _meet_sides(worn, scratch, lows, highs):
        return False
    set_costs(worn, costs)
    if not primal(worn, scratch.pivots) or not _rebuild(constraints, worn, start, scratch.point):
        return False
    set_costs(start, costs)
    return True


@compiled
def _borrow(constraints: Constraints, tableau: Tableau, scratch: Scratch, costs: Floats, decisions: Floats) -> float:
    """Gives the last row the best of the decisions before it, if that is feasible. Returns the objective to beat."""
    last, cutoff, chosen = len(decisions) - 1, np.inf, -1
    for row in range(max(0, last - EARLIER_ROWS), last):
        objective = to_beat(costs, decisions[row])
        if objective < cutoff:
            cutoff, chosen = objective, row
    if chosen < 0:
        return np.inf
    copy_numbers(decisions[chosen], scratch.point)
    copy_numbers(decisions[chosen], decisions[last])
    return cutoff if is_feasible(constraints, tableau, scratch.point) else np.inf


def solve_rows(
    constraints: Constraints,
    starts: Tableau,
    stack: Tableau,
    scratch: Scratch,
    costs: Floats,
    sides: tuple[Floats, Floats],
    answers: tuple[Floats, Floats],
    row: int,
    budgets: tuple[int, int],
) -> int:
    """Solves from `row` on, and returns the next row to solve. One that is not proved is NaN.

    `sides` has no rows where they are those of the start. `budgets` are the pivots for one row, and for this call.
    `answers` are the decisions and the constraints' prices, which have no columns where they are not wanted.
    """
    (lows, highs), (for_a_row, left), tableau = sides, budgets, level(stack, 0)
    decisions, prices = answers
    while row < len(costs) and left > 0:
        scratch.pivots[0] = for_a_row
        copy(level(starts, 0), tableau)
        proved = len(lows) == 0 or _meet_sides(tableau, scratch, lows[row], highs[row])
        if proved:
            set_costs(tableau, costs[row])
            proved = primal(tableau, scratch.pivots)
        if proved:
            cutoff = np.inf
            if len(constraints.whole):
                cutoff = _borrow(constraints, tableau, scratch, costs[row], decisions[: row + 1])
            proved = search(constraints, stack, scratch, costs[row], decisions[row], cutoff)
        for constraint in range(prices.shape[1]):
            prices[row, constraint] = scratch.reduced[costs.shape[1] + constraint]
        if not proved:
            for variable in range(costs.shape[1]):
                decisions[row, variable] = np.nan
        row, left = row + 1, left - 1 - (for_a_row - scratch.pivots[0])
    return row
