"""The bounded simplex method: primal for new costs, dual for new sides. Nothing here is trusted until it is proved."""

import numpy as np

from covregret.core.arrays import Integers
from covregret.solvers.kernel.compiling import compiled
from covregret.solvers.kernel.shapes import Tableau
from covregret.solvers.kernel.tableau import list_nonzero, move, pivot

#: On scaled costs and quantities: ten times closer than the proofs ask for.
TOLERANCE = 1e-10
#: The share of the largest quantity that round-off can reach after many pivots.
DRIFT = 1e-14
#: Dividing by a smaller slope would lose too many digits.
SMALLEST_PIVOT = 1e-9
#: Added to every room and reduced cost, so that among steps of zero the largest pivot wins.
TRACE = 1e-12

#: What the dual simplex returns, where it is not a row that no move can repair.
SOLVED, GAVE_UP = -1, -2


@compiled
def _most_gainful(tableau: Tableau) -> int:
    """The nonbasic variable whose move gains fastest, or -1."""
    objective, chosen, most = tableau.slopes[len(tableau.basic)], -1, TOLERANCE
    for column in range(len(tableau.nonbasic)):
        if abs(objective[column]) > most:
            variable = tableau.nonbasic[column]
            side = tableau.lows[variable] if objective[column] > 0 else tableau.highs[variable]
            if tableau.values[variable] != side:
                chosen, most = column, abs(objective[column])
    return chosen


@compiled
def _swap_at(tableau: Tableau, row: int, column: int, side: float) -> None:
    """Moves a nonbasic variable until a basic one is on `side`, and swaps the two."""
    leaving = tableau.basic[row]
    step = (side - tableau.values[leaving]) / tableau.slopes[row, column]
    move(tableau, column, tableau.values[tableau.nonbasic[column]] + step)
    tableau.values[leaving] = side
    pivot(tableau, row, column)


@compiled
def primal(tableau: Tableau, pivots: Integers) -> bool:
    """From a feasible basis to a best one. False if it seems unbounded, or the pivots run out."""
    m = len(tableau.basic)
    while True:
        column = _most_gainful(tableau)
        if column < 0:
            return True
        pivots[0] -= 1
        entering, direction = tableau.nonbasic[column], -1.0 if tableau.slopes[m, column] > 0 else 1.0
        side = tableau.highs[entering] if direction > 0 else tableau.lows[entering]
        step, blocking = abs(side - tableau.values[entering]), -1
        for row in tableau.listed[: list_nonzero(tableau, tableau.slopes[:m, column])]:
            rate = direction * tableau.slopes[row, column]
            if abs(rate) > SMALLEST_PIVOT:
                variable = tableau.basic[row]
                limit = tableau.highs[variable] if rate > 0 else tableau.lows[variable]
                room = max((limit - tableau.values[variable]) * np.sign(rate), 0.0) + TRACE
                if room < step * abs(rate):
                    step, blocking, side = room / abs(rate), row, limit
        if step == np.inf or pivots[0] < 0:
            return False
        if blocking < 0:
            move(tableau, column, side)
        else:
            _swap_at(tableau, blocking, column, side)


@compiled
def _most_infeasible(tableau: Tableau) -> int:
    """The basic variable that is furthest beyond a side, or -1."""
    chosen, most, largest = -1, 0.0, 0.0
    for row in range(len(tableau.basic)):
        variable = tableau.basic[row]
        value = tableau.values[variable]
        beyond, largest = max(tableau.lows[variable] - value, value - tableau.highs[variable]), max(largest, abs(value))
        if beyond > most:
            chosen, most = row, beyond
    return chosen if most > TOLERANCE + DRIFT * largest else -1


@compiled
def dual(tableau: Tableau, pivots: Integers) -> int:
    """From a basis whose nonbasic variables are on their cheaper sides to a feasible one."""
    d, objective = len(tableau.nonbasic), tableau.slopes[len(tableau.basic)]
    while True:
        row = _most_infeasible(tableau)
        if row < 0:
            return SOLVED
        pivots[0] -= 1
        if pivots[0] < 0:
            return GAVE_UP
        leaving = tableau.basic[row]
        direction = 1.0 if tableau.values[leaving] < tableau.lows[leaving] else -1.0
        least, entering = np.inf, -1
        for column in tableau.listed[: list_nonzero(tableau, tableau.slopes[row, :d])]:
            rate = direction * tableau.slopes[row, column]
            if abs(rate) > SMALLEST_PIVOT:
                price = max(objective[column] * np.sign(rate), 0.0) + TRACE
                if price < least * abs(rate):
                    variable = tableau.nonbasic[column]
                    if tableau.values[variable] != (tableau.highs[variable] if rate > 0 else tableau.lows[variable]):
                        least, entering = price / abs(rate), column
        if entering < 0:
            return row
        _swap_at(tableau, row, entering, tableau.lows[leaving] if direction > 0 else tableau.highs[leaving])
