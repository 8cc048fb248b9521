"""Proofs from the original costs and constraints. A tableau only suggests prices, so its errors can spoil no answer.

For any prices y of the constraints, c'z = (c - A'y)'z + y'Az. Those two lists of factors are the reduced costs.
"""

import numpy as np

from covregret.core.arrays import Floats
from covregret.solvers.kernel.compiling import compiled
from covregret.solvers.kernel.shapes import Constraints, Scratch, Tableau

#: On scaled costs and quantities: as close as HiGHS is asked to come.
TOLERANCE = 1e-9
#: A sum may also be off by this share of its terms.
SHARE = 1e-12
#: What a bound gives away for the round-off of its own sum, as a share of its terms.
SAFE_MARGIN = 1e-14
#: A smaller price is round-off. Any prices give a valid bound, so it can be left out.
LEAST_PRICE = 1e-11


@compiled
def _price(constraints: Constraints, tableau: Tableau, scratch: Scratch, row: int, price: float) -> None:
    variable = len(tableau.nonbasic) + row
    if abs(price) > LEAST_PRICE and np.isfinite(tableau.lows[variable] if price > 0 else tableau.highs[variable]):
        scratch.reduced[variable], scratch.sizes[variable] = price, abs(price)
        for entry in range(constraints.starts[row], constraints.starts[row + 1]):
            term = price * constraints.entries[entry]
            scratch.reduced[constraints.columns[entry]] -= term
            scratch.sizes[constraints.columns[entry]] += abs(term)


@compiled
def _price_by(constraints: Constraints, tableau: Tableau, scratch: Scratch, line: Floats, times: float) -> None:
    d = len(tableau.nonbasic)
    for column in range(d):
        if tableau.nonbasic[column] >= d:
            _price(constraints, tableau, scratch, tableau.nonbasic[column] - d, times * line[column])


@compiled
def _least_within_sides(tableau: Tableau, scratch: Scratch, tolerance: float) -> float:
    """The least that the reduced costs can add up to, less a safe margin."""
    total, terms = 0.0, 0.0
    for variable in range(len(scratch.reduced)):
        reduced, size = scratch.reduced[variable], scratch.sizes[variable]
        side = tableau.lows[variable] if reduced > 0 else tableau.highs[variable]
        if not np.isfinite(side):
            if abs(reduced) > tolerance + SHARE * size:
                return -np.inf
            side = tableau.values[variable]
        total += reduced * side
        terms += size * abs(side)
    return total - SAFE_MARGIN * terms


@compiled
def safe_bound(constraints: Constraints, tableau: Tableau, scratch: Scratch, costs: Floats) -> float:
    """No decision within the tableau's sides costs less. Leaves the reduced costs in `scratch`."""
    for variable in range(len(scratch.reduced)):
        cost = costs[variable] if variable < len(costs) else 0.0
        scratch.reduced[variable], scratch.sizes[variable] = cost, abs(cost)
    _price_by(constraints, tableau, scratch, tableau.slopes[len(tableau.basic)], 1.0)
    return _least_within_sides(tableau, scratch, TOLERANCE)


@compiled
def is_empty(constraints: Constraints, tableau: Tableau, scratch: Scratch, row: int) -> bool:
    """Whether `row` proves that nothing is feasible: with no costs at all, its prices give a bound above zero."""
    d, stuck = len(tableau.nonbasic), tableau.basic[row]
    direction = 1.0 if tableau.values[stuck] < tableau.lows[stuck] else -1.0
    for variable in range(len(scratch.reduced)):
        scratch.reduced[variable], scratch.sizes[variable] = 0.0, 0.0
    _price_by(constraints, tableau, scratch, tableau.slopes[row], -direction)
    if stuck >= d:
        _price(constraints, tableau, scratch, stuck - d, direction)
    return _least_within_sides(tableau, scratch, 0.0) > TOLERANCE


@compiled
def is_feasible(constraints: Constraints, tableau: Tableau, point: Floats) -> bool:
    """Fills in the constraints' values. One that is on a side but for round-off is put exactly there."""
    d = len(tableau.nonbasic)
    for variable in range(d):
        if not tableau.lows[variable] <= point[variable] <= tableau.highs[variable]:
            return False
    for row in range(len(tableau.basic)):
        value, terms = 0.0, 0.0
        for entry in range(constraints.starts[row], constraints.starts[row + 1]):
            term = constraints.entries[entry] * point[constraints.columns[entry]]
            value, terms = value + term, terms + abs(term)
        low, high, slack = tableau.lows[d + row], tableau.highs[d + row], TOLERANCE + SHARE * terms
        if not low - slack <= value <= high + slack:
            return False
        point[d + row] = low if value <= low + slack else high if value >= high - slack else value
    return True


@compiled
def is_best(constraints: Constraints, tableau: Tableau, scratch: Scratch) -> bool:
    """After safe_bound: whether the tableau's decision, rounded where it must be whole, is the best within its sides.

    It is if it is feasible, and every variable with a reduced cost is on its cheaper side. Leaves it in `scratch`.
    """
    point = scratch.point
    for variable in range(len(tableau.nonbasic)):
        point[variable] = min(max(tableau.values[variable], tableau.lows[variable]), tableau.highs[variable])
    for variable in constraints.whole:
        point[variable] = np.rint(point[variable])
    if not is_feasible(constraints, tableau, point):
        return False
    for variable in range(len(point)):
        reduced = scratch.reduced[variable]
        side = tableau.lows[variable] if reduced > 0 else tableau.highs[variable]
        if point[variable] != side and not abs(reduced) <= TOLERANCE + SHARE * scratch.sizes[variable]:
            return False
    return True
