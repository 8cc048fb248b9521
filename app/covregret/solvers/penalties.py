"""Costs that dwarf the others, such as the price of a forbidden lane. A solver's tolerance would swallow the rest."""

from collections.abc import Callable

import numpy as np

from covregret.core.arrays import Floats
from covregret.problems.program import Program
from covregret.solvers.engines.base import SOLVER_TOLERANCE, UnsolvedError

#: A step this large from one cost to the next in size hides the smaller ones from a solver.
WIDEST_GAP = 1e6
#: So do several smaller steps that together span this much.
WIDEST_SPAN = 1e10
#: In such a row, every step above this is shortened: a lone one to SHORT_GAP, and several to SHORT_SPAN together.
NOTABLE_GAP = 1e3
SHORT_GAP = 1e5
SHORT_SPAN = 1e7
#: Quantities that agree to this share of their size are the same but for round-off.
TRACE = 1e-11
#: A smaller cost counts as zero, so that the ratio of two costs cannot overflow.
NEGLIGIBLE_COST = 1e-100
#: A gain below this share of the objective's terms is round-off.
LEAST_GAIN = 1e-15


def compressed(costs: Floats, floor: float = 0.0) -> Floats | None:
    """The costs with their wide gaps shortened, or None if they have none. Sizes under `floor` count as `floor`."""
    sizes = np.abs(costs)
    sizes *= sizes > NEGLIGIBLE_COST
    least = floor or sizes.min(axis=1, where=sizes > 0, initial=np.inf)
    spans = sizes.max(axis=1) / least
    rows = np.flatnonzero(spans > WIDEST_GAP)
    order = sizes[rows].argsort(axis=1)
    ladder = np.maximum(sizes[rows[:, None], order], floor)
    below = np.hstack([np.full((len(rows), 1), floor), ladder[:, :-1]])
    gaps = ladder / np.where(below > 0, below, np.inf)
    hides = (gaps > WIDEST_GAP).any(axis=1) | (spans[rows] > WIDEST_SPAN)
    wide = (gaps > NOTABLE_GAP) & hides[:, None]
    if not wide.any():
        return None
    short = np.minimum(SHORT_GAP, SHORT_SPAN ** (1 / wide.sum(axis=1, keepdims=True).clip(1)))
    shortened = costs.copy()
    shortened[rows[:, None], order] /= np.where(wide, np.maximum(gaps / short, 1), 1).cumprod(axis=1)
    return shortened


def drop_traces(decisions: Floats, cost: Floats, other: Floats) -> None:
    """Where `cost` is prohibitive, a quantity that is nearly that of `other` becomes exactly so.

    A lane that every plan must use alike costs no regret, but its cost times a difference in the last digit would.
    """
    if (shortened := compressed(cost[None])) is None:
        return
    columns = np.flatnonzero(shortened[0] != cost)
    own, theirs = decisions[:, columns], other[columns]
    decisions[:, columns] = np.where(np.abs(own - theirs) <= TRACE * np.abs(theirs), theirs, own)


def off_closed_lanes(bounds: tuple[Floats, Floats], costs: Floats, shortened: Floats, decisions: Floats) -> Floats:
    """Puts a variable with a prohibitive cost exactly on its cheap bound, since a trace would outweigh the regret."""
    favoured = np.where(costs > 0, *bounds)
    return np.where((costs != shortened) & (np.abs(decisions - favoured) <= SOLVER_TOLERANCE), favoured, decisions)


def solve_with_penalties(
    program: Program,
    costs: Floats,
    solve: Callable[[Floats], Floats],
    row_bounds: Callable[[], tuple[Floats, Floats]] | None = None,
) -> Floats:
    """`solve` maps rows of costs to decisions. `row_bounds` gives each row's, where they are not the program's."""
    shortened = compressed(costs, floor=0.0 if program.hessian is None else 1.0)
    if shortened is None:
        return solve(costs)
    bounds = row_bounds() if row_bounds else (program.lower, program.upper)
    changed, favoured = costs != shortened, np.where(costs > 0, *bounds)

    def settled(decisions: Floats) -> Floats:
        return off_closed_lanes(bounds, costs, shortened, decisions)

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
    # A row that pays a penalty is solved again with its real costs, and keeps the better of its two decisions.
    others = settled(solve(np.where(doubtful[:, None], costs, shortened)))
    gains = np.vecdot(costs, decisions - others) + program.quadratic(decisions) - program.quadratic(others)
    improved = doubtful & (gains > LEAST_GAIN * np.vecdot(np.abs(costs), np.abs(others)))
    # A fast engine's NaN for the real costs leaves the row unsolved.
    return np.where((improved | (doubtful & np.isnan(gains)))[:, None], others, decisions)
