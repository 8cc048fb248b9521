"""Pairing workers with jobs, by SciPy's algorithm for just that."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from covregret.core.arrays import PRODUCT_CELLS, Booleans, Floats, Integers
from covregret.problems.program import Program
from covregret.solvers.engines.base import Engine, block_rows_within

#: Where fewer of the pairs than this are allowed, a full table of them is mostly waste.
LEAST_FILLED = 0.05


class Assignment(Engine):
    name = "linear assignment"

    def __init__(self, program: Program, variables: Integers) -> None:
        """`variables` is jobs x workers, with -1 for a pair that is not allowed. Every job gets a worker."""
        super().__init__(program)
        self._variables = variables
        self.block_rows = block_rows_within(PRODUCT_CELLS, variables.size)

    def solve(self, costs: Floats, deadline: float) -> Floats:
        """All NaN where the jobs cannot all be done."""
        from scipy.optimize import linear_sum_assignment

        variables, decisions = self._variables, np.zeros(costs.shape)
        tables = costs.take(variables, axis=1)
        tables[:, variables < 0] = np.inf
        try:
            workers = np.array([linear_sum_assignment(table)[1] for table in tables])
        except ValueError:
            return decisions + np.nan
        np.put_along_axis(decisions, variables[np.arange(len(variables)), workers], 1, axis=1)
        return decisions


def _two_sides(ends: Integers, count: int) -> Booleans | None:
    """Parts the constraints so that each variable has one end on either side, if that can be done."""
    graph = sparse.coo_array((np.ones(len(ends)), tuple(ends.T)), (count, count))
    steps = csgraph.shortest_path(graph.tocsr(), directed=False, unweighted=True, indices=0)
    if not np.isfinite(steps).all():
        return None
    side = steps % 2 == 0
    return np.asarray(side) if (side[ends[:, 0]] != side[ends[:, 1]]).all() else None


def assignment(program: Program) -> Assignment | None:
    """The engine, if each variable pairs a job that needs exactly one worker with a worker who takes at most one."""
    matrix, exact, is_open = program.matrix, program.equalities, program.upper >= 1
    if matrix.nnz != 2 * program.d or (matrix.data != 1).any() or (program.row_upper != 1).any():
        return None
    if program.lower.any() or program.upper[~is_open].any() or (program.row_lower[~exact] > 0).any():
        return None
    columns = matrix.tocsc()
    ends = columns.indices.reshape(-1, 2)
    if (np.diff(columns.indptr) != 2).any() or (side := _two_sides(ends, len(exact))) is None:
        return None
    is_job = side if exact[side].all() else ~side
    shape = int(is_job.sum()), int((~is_job).sum())
    # A worker who must have a job is sure of one only where the two are equally many.
    if not exact[is_job].all() or shape[0] > shape[1] or (exact[~is_job].any() and shape[0] < shape[1]):
        return None
    if is_open.sum() < LEAST_FILLED * shape[0] * shape[1]:
        return None
    place = np.where(is_job, np.cumsum(is_job), np.cumsum(~is_job)) - 1
    jobs, workers = place[np.where(is_job[ends[:, :1]], ends, ends[:, ::-1])][is_open].T
    variables = np.full(shape, -1)
    variables[jobs, workers] = np.flatnonzero(is_open)
    # Two variables for one pair would share a cell.
    return Assignment(program, variables) if (variables >= 0).sum() == is_open.sum() else None
