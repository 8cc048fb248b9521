"""Depth-first branch and bound. With no whole variables, it only proves the relaxation's answer."""

import numpy as np

from covregret.core.arrays import Floats
from covregret.solvers.kernel.compiling import compiled
from covregret.solvers.kernel.proofs import is_best, is_empty, safe_bound
from covregret.solvers.kernel.shapes import Constraints, Scratch, Tableau
from covregret.solvers.kernel.simplex import GAVE_UP, SOLVED, dual
from covregret.solvers.kernel.tableau import copy, copy_numbers, level

#: A variable this close to a whole number is rounded. The proof then fails if that mattered.
WHOLE_WITHIN = 1e-9
#: A part is searched only if it may gain this share of the objective's terms. Less is round-off.
LEAST_GAIN = 1e-13
#: On scaled costs: a variable counts as at least this dear when one is chosen to branch on.
LEAST_WEIGHT = 1.0


@compiled
def to_beat(costs: Floats, decision: Floats) -> float:
    """The objective that a better decision must get below."""
    total, terms = 0.0, 0.0
    for variable in range(len(costs)):
        term = costs[variable] * decision[variable]
        total, terms = total + term, terms + abs(term)
    return total - LEAST_GAIN * terms


@compiled
def _branching_variable(constraints: Constraints, tableau: Tableau, costs: Floats) -> int:
    """The one whose rounding moves the most money, or -1 if all are whole."""
    chosen, most = -1, 0.0
    for variable in constraints.whole:
        fraction = abs(tableau.values[variable] - np.rint(tableau.values[variable]))
        weight = fraction * (abs(costs[variable]) + LEAST_WEIGHT)
        if fraction > WHOLE_WITHIN and weight > most:
            chosen, most = variable, weight
    return chosen


@compiled
def _fix_dear_variables(constraints: Constraints, tableau: Tableau, scratch: Scratch, gap: float) -> None:
    """A whole variable stays on its side if one step away would use up all that can be gained."""
    for variable in constraints.whole:
        reduced, value = scratch.reduced[variable], tableau.values[variable]
        if abs(reduced) >= gap and value == (tableau.lows[variable] if reduced > 0 else tableau.highs[variable]):
            tableau.lows[variable] = tableau.highs[variable] = value


@compiled
def _split(later: Tableau, first: Tableau, variable: int) -> None:
    """`first` becomes the part with the nearer whole number, and `later` is left with the rest."""
    copy(later, first)
    value = later.values[variable]
    below, above = (first, later) if value - np.floor(value) < 0.5 else (later, first)
    below.highs[variable], above.lows[variable] = np.floor(value), np.ceil(value)


@compiled
def search(
    constraints: Constraints, stack: Tableau, scratch: Scratch, costs: Floats, best: Floats, cutoff: float
) -> bool:
    """From the relaxation's best basis at the foot of `stack`. `best` is a feasible decision if `cutoff` is finite.

    True if `best` ends as a decision that is proved best.
    """
    depth = 0
    while depth >= 0:
        tableau = level(stack, depth)
        outcome = dual(tableau, scratch.pivots)
        if outcome == GAVE_UP or (outcome != SOLVED and not is_empty(constraints, tableau, scratch, outcome)):
            return False
        bound = safe_bound(constraints, tableau, scratch, costs) if outcome == SOLVED else np.inf
        variable = _branching_variable(constraints, tableau, costs)
        if bound >= cutoff:
            depth -= 1
        elif variable < 0:
            if not is_best(constraints, tableau, scratch):
                return False
            objective = to_beat(costs, scratch.point)
            if objective < cutoff:
                cutoff = objective
                copy_numbers(scratch.point[: len(best)], best)
            depth -= 1
        elif depth + 1 < len(stack.slopes):
            _fix_dear_variables(constraints, tableau, scratch, cutoff - bound)
            depth += 1
            _split(tableau, level(stack, depth), variable)
        else:
            return False
    return cutoff < np.inf
