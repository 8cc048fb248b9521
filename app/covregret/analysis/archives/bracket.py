"""The best that any feasible set which fits an archive could do at the mean cost."""

import numpy as np
from scipy import sparse

from covregret.core.arrays import spread_rows
from covregret.core.moments import Moments
from covregret.errors import SolverFailedError, UnboundedError
from covregret.problems.kinds.general import General
from covregret.problems.program import Program
from covregret.solvers.solver import Solver

#: Keeps the bracket's one linear programme quick to solve.
MOST_CELLS = 200_000


def most_hidden_gain(moments: Moments, regret: float) -> float:
    """How much cheaper than the best logged decision an unseen one could be at the mean cost.

    Every feasible z has ci'z >= ci'zi. Leaving rows out only loosens the answer, and the mean of all those
    constraints caps it at the whole loss.
    """
    rows = spread_rows(moments.n, max(2, MOST_CELLS // moments.d))
    costs = moments.costs(rows)
    # The variable is the step from the best logged decision, which rounding may not cut off.
    floors = np.minimum(np.vecdot(costs, moments.decisions[rows] - moments.decisions[moments.drift.argmin()]), 0)
    # Steps are free, so each may have its own unit. Then a closed lane's cost cannot hide the others in its row.
    costs = np.vstack([costs, moments.cost_mean])
    costs = np.ldexp(costs, -np.frexp(np.abs(costs).max(axis=0))[1])
    matrix = sparse.csr_array(costs)
    free = np.full(moments.d, np.inf)
    floors = np.append(floors, min(regret, 0))
    program = Program(matrix, floors, np.full(len(floors), np.inf), -free, free, np.zeros(moments.d, bool))
    mean = costs[-1:]
    try:
        step = Solver(program, General(), mean).solve_quietly(mean, "the bracket")[0]
    except (SolverFailedError, UnboundedError):
        return max(-regret, 0.0)
    return float(np.clip(-(mean[0] @ step), 0, max(-regret, 0)))
