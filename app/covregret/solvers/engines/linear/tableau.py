"""The simplex method on many rows of costs at once, for small dense programmes."""

from dataclasses import dataclass

import numpy as np

from covregret.core.arrays import PRODUCT_CELLS, Floats, Integers, row_blocks
from covregret.solvers.engines.base import SOLVER_TOLERANCE

#: Dividing by a smaller pivot would lose too many digits.
PIVOT_TOLERANCE = 1e-7
#: Added to every slack, so that among constraints that are already tight the largest pivot wins.
TRACE_OF_SLACK = 1e-13
#: A walk may cycle, so it ends after this many pivots and this many more for each loose constraint.
SPARE_PIVOTS, PIVOTS_PER_CONSTRAINT = 20, 5
#: With a larger tableau, HiGHS is quicker.
MOST_CELLS = 8000


@dataclass(frozen=True)
class Vertex:
    """A vertex of `normals @ z <= sides`, where the d constraints in `fixed` and `loose` are tight."""

    normals: Floats
    sides: Floats
    #: Equalities, which stay tight.
    fixed: Integers
    loose: Integers
    #: The constraints that could become tight.
    others: Integers
    #: The inverse of the tight normals, without the columns of `fixed`.
    directions: Floats
    decision: Floats

    def multipliers(self, costs: Floats) -> Floats:
        """k x n. The vertex is optimal for the rows of costs whose multipliers are none of them negative."""
        return -self.directions.T @ costs.T

    @property
    def is_small(self) -> bool:
        return 0 < len(self.loose) * len(self.others) <= MOST_CELLS


def _pivot(tableaux: Floats, entering: Integers, leaving: Integers) -> None:
    rows = np.arange(len(tableaux))
    column, row = tableaux[rows, entering], tableaux[rows, :, leaving]
    pivots = column[rows, leaving][:, None]
    row /= pivots
    tableaux -= np.einsum("nk,nm->nkm", row, column)
    tableaux[rows, entering], tableaux[rows, :, leaving] = column / pivots, -row
    tableaux[rows, entering, leaving] = 1 / pivots[:, 0]


def _final_constraints(start: Vertex, costs: Floats) -> Integers:
    """For each row, the tight constraints where its walk from `start` ends. It may end early; the caller checks."""
    n, k, m = len(costs), len(start.loose), len(start.others)
    # How the other slacks, and last the objective, grow with each tight slack; and in the last line, their values.
    tableaux = np.zeros((n, k + 1, m + 1))
    tableaux[:, :k, :m] = (start.normals[start.others] @ start.directions).T
    tableaux[:, k, :m] = (start.sides - start.normals @ start.decision)[start.others]
    tableaux[:, :k, m] = start.multipliers(costs).T
    tight, slack, walking = np.tile(start.loose, (n, 1)), np.tile(start.others, (n, 1)), np.arange(n)
    for _ in range(SPARE_PIVOTS + PIVOTS_PER_CONSTRAINT * k):
        edges, rows = tableaux[:, :k, :m], np.arange(len(walking))
        slopes = tableaux[:, :k, m]
        entering = ((slopes + SOLVER_TOLERANCE) / np.sqrt(1 + np.einsum("nkm,nkm->nk", edges, edges))).argmin(axis=1)
        edge = edges[rows, entering]
        ratios = np.where(edge < -PIVOT_TOLERANCE, (np.maximum(tableaux[:, k, :m], 0) + TRACE_OF_SLACK) / -edge, np.inf)
        leaving = ratios.argmin(axis=1)
        going = (slopes[rows, entering] < -SOLVER_TOLERANCE) & (ratios[rows, leaving] < np.inf)
        if not going.all():
            tableaux, walking, entering, leaving = tableaux[going], walking[going], entering[going], leaving[going]
        if not len(walking):
            break
        _pivot(tableaux, entering, leaving)
        tight[walking, entering], slack[walking, leaving] = slack[walking, leaving], tight[walking, entering]
    return tight


def walk(start: Vertex, costs: Floats) -> Floats:
    """Optimal decisions, proved afresh from their tight constraints; NaN for the rows where that fails."""
    decisions = np.full(costs.shape, np.nan)
    for rows in row_blocks(len(costs), len(start.loose) * len(start.others), cells=PRODUCT_CELLS):
        tight = _final_constraints(start, costs[rows])
        tight = np.hstack([np.sort(tight), np.tile(start.fixed, (len(tight), 1))])
        normals = start.normals[tight]
        try:
            found = np.linalg.solve(normals, start.sides[tight][..., None])[..., 0]
            multipliers = np.linalg.solve(normals.mT, -costs[rows, :, None])[:, : len(start.loose), 0]
        except np.linalg.LinAlgError:
            continue
        feasible = (found @ start.normals.T - start.sides).max(axis=1) <= SOLVER_TOLERANCE
        decisions[rows] = np.where((feasible & (multipliers.min(axis=1) >= -SOLVER_TOLERANCE))[:, None], found, np.nan)
    return decisions
