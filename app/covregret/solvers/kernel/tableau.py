"""The steps that change a tableau."""

import numpy as np

from covregret.core.arrays import Floats
from covregret.solvers.kernel.compiling import compiled
from covregret.solvers.kernel.shapes import Constraints, Tableau

#: A smaller slope is what is left of two that cancelled. Dropping it keeps the tableau sparse.
DROPPED = 1e-13
#: On scaled costs: the least reduced cost with which the dual simplex starts, so that its steps are not all ties.
NUDGE = 1e-3


@compiled
def level(stack: Tableau, depth: int) -> Tableau:
    places = stack.basic[depth], stack.nonbasic[depth]
    return Tableau(
        stack.slopes[depth], *places, stack.values[depth], stack.lows[depth], stack.highs[depth], stack.listed
    )


@compiled
def copy_numbers(source: Floats, target: Floats) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@compiled
def copy(source: Tableau, target: Tableau) -> None:
    for row in range(len(source.slopes)):
        copy_numbers(source.slopes[row], target.slopes[row])
    for row in range(len(source.basic)):
        target.basic[row] = source.basic[row]
    for column in range(len(source.nonbasic)):
        target.nonbasic[column] = source.nonbasic[column]
    copy_numbers(source.values, target.values)
    copy_numbers(source.lows, target.lows)
    copy_numbers(source.highs, target.highs)


@compiled
def _add(target: Floats, times: float, source: Floats) -> None:
    for at in range(len(source)):
        target[at] += times * source[at]


@compiled
def list_nonzero(tableau: Tableau, slopes: Floats) -> int:
    """Puts their places in `listed`, and counts them. It has no branch, since the processor could not foresee one."""
    count = 0
    for at in range(len(slopes)):
        tableau.listed[count] = at
        count += slopes[at] != 0
    return count


@compiled
def reset(tableau: Tableau, constraints: Constraints) -> None:
    """To the basis in which every variable is zero, and the constraints' values are basic."""
    m, d = len(tableau.basic), len(tableau.nonbasic)
    for column in range(d):
        tableau.nonbasic[column], tableau.values[column] = column, 0.0
    for column in range(len(tableau.slopes[m])):
        tableau.slopes[m, column] = 0.0
    for row in range(m):
        tableau.basic[row], tableau.values[d + row] = d + row, 0.0
        copy_numbers(tableau.slopes[m], tableau.slopes[row])
        for entry in range(constraints.starts[row], constraints.starts[row + 1]):
            tableau.slopes[row, constraints.columns[entry]] += constraints.entries[entry]


@compiled
def set_costs(tableau: Tableau, costs: Floats) -> None:
    d, objective = len(costs), tableau.slopes[len(tableau.basic)]
    for column in range(d):
        variable = tableau.nonbasic[column]
        objective[column] = costs[variable] if variable < d else 0.0
    for row in range(len(tableau.basic)):
        variable = tableau.basic[row]
        if variable < d and costs[variable] != 0:
            _add(objective, costs[variable], tableau.slopes[row])


@compiled
def move(tableau: Tableau, column: int, target: float) -> None:
    """Puts a nonbasic variable at `target`. The basic ones follow."""
    step = target - tableau.values[tableau.nonbasic[column]]
    tableau.values[tableau.nonbasic[column]] = target
    if step != 0:
        for row in range(len(tableau.basic)):
            tableau.values[tableau.basic[row]] += step * tableau.slopes[row, column]


@compiled
def move_to_sides(tableau: Tableau) -> None:
    """Puts each nonbasic variable on a side, and alters its cost where that is not its cheaper one."""
    d, objective = len(tableau.nonbasic), tableau.slopes[len(tableau.basic)]
    for column in range(d):
        low, high = tableau.lows[tableau.nonbasic[column]], tableau.highs[tableau.nonbasic[column]]
        nudge = NUDGE * (1 + column / d)
        if low > -np.inf and (objective[column] >= 0 or high == np.inf):
            target, objective[column] = low, max(abs(objective[column]), nudge)
        elif high < np.inf:
            target, objective[column] = high, -max(abs(objective[column]), nudge)
        else:
            target, objective[column] = 0.0, 0.0
        move(tableau, column, target)


@compiled
def pivot(tableau: Tableau, row: int, column: int) -> None:
    """Swaps a basic variable for a nonbasic one. No value changes."""
    slopes, line = tableau.slopes, tableau.slopes[row]
    inverse = 1 / line[column]
    line[column] = -1.0
    for at in range(len(line)):
        line[at] *= -inverse
    for other in tableau.listed[: list_nonzero(tableau, slopes[:, column])]:
        if other != row:
            slope = slopes[other, column]
            slopes[other, column] = 0.0
            if abs(slope) > DROPPED:
                _add(slopes[other], slope, line)
    tableau.basic[row], tableau.nonbasic[column] = tableau.nonbasic[column], tableau.basic[row]
