"""Costs that dwarf the others, such as the price of a forbidden lane. A solver's tolerance would swallow the rest."""

from collections.abc import Callable

import numpy as np

from covregret.core.arrays import Floats
from covregret.problems.program import Program
from covregret.solvers.engine import UnsolvedError

#: A step this large from one cost to the next in size is shortened to a tenth of it.
WIDEST_GAP = 1e6


def compressed(costs: Floats, floor: float = 0.0) -> Floats | None:
    """The costs with their wide gaps shortened, or None if they have none. Sizes under `floor` count as `floor`."""
    sizes = np.abs(costs)
    sizes *= sizes > 1e-100
    least = floor or sizes.min(axis=1, where=sizes > 0, initial=np.inf)
    rows = np.flatnonzero(sizes.max(axis=1) > WIDEST_GAP * least)
    order = sizes[rows].argsort(axis=1)
    ladder = np.maximum(sizes[rows[:, None], order], floor)
    below = np.hstack([np.full((len(rows), 1), floor), ladder[:, :-1]])
    gaps = ladder / np.where(below > 0, below, np.inf)
    if not (gaps > WIDEST_GAP).any():
        return None
    shortened = costs.copy()
    shortened[rows[:, None], order] /= np.where(gaps > WIDEST_GAP, 10 * gaps / WIDEST_GAP, 1).cumprod(axis=1)
    return shortened


def solve_with_penalties(program: Program, costs: Floats, solve: Callable[[Floats], Floats]) -> Floats:
    """`solve` maps rows of costs to decisions."""
    shortened = compressed(costs, floor=0.0 if program.hessian is None else 1.0)
    if shortened is None:
        return solve(costs)
    changed, favoured = costs != shortened, np.where(costs > 0, program.lower, program.upper)

    def settled(decisions: Floats) -> Floats:
        """A trace of a variable with such a cost would outweigh the whole regret."""
        return np.where(changed & (np.abs(decisions - favoured) <= 1e-9), favoured, decisions)

    try:
        decisions = settled(solve(shortened))
    except UnsolvedError as failure:
        if failure.outcome != "unbounded":
            raise
        return settled(solve(costs))
    # A variable that the smaller cost already holds at its bound stays there under the real one.
    doubtful = (changed & (decisions != favoured)).any(axis=1)
    if not doubtful.any():
        return decisions
    # Where a penalty is paid, the real costs say how much of it, and the shortened ones are right about the rest.
    others = settled(solve(np.where(doubtful[:, None], costs, shortened)))
    gains = np.vecdot(costs, decisions - others) + program.quadratic(decisions) - program.quadratic(others)
    return np.where((doubtful & (gains > 1e-15 * np.vecdot(np.abs(costs), np.abs(others))))[:, None], others, decisions)
