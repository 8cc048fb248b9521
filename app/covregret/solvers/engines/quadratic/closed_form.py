"""A quadratic programme with no inequality: z(c) = z0 - Pc, with no solver."""

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from covregret.core.arrays import Floats, largest, row_blocks
from covregret.problems.convexity import WIDEST_DENSE
from covregret.problems.fields import AnyMatrix
from covregret.problems.program import Program, dense
from covregret.solvers.engines.base import SOLVER_TOLERANCE, Engine, UnsolvedError

#: Costs along a flat direction that cancel to this share of their size have no slope.
FLAT_SLOPE = 1e-10
#: The round-off in an eigenvector, for each variable.
TILT = 1e-15
#: A diagonal entry below this share of the largest is round-off, and says nothing of its variable's unit.
NO_DIAGONAL = 1e-24
#: The round-off in an eigenvalue, for each variable. A direction with less curvature is flat.
LEAST_CURVATURE = 1e-13
#: A pivot below this share of the largest means that the system is singular but for round-off.
LEAST_PIVOT = 1e-12
#: How much of a sparse covariance is held in full at a time.
COVARIANCE_CELLS = 2**22


class ClosedForm(Engine):
    name = "closed form"
    exact = True
    _origin: Floats

    def response(self, costs: Floats) -> Floats:
        """Pc for each row of costs."""
        raise NotImplementedError

    def first_unbounded(self, costs: Floats) -> int | None:
        """The first row of costs that slopes along a direction in which H is flat."""
        return None

    def solve(self, costs: Floats, deadline: float) -> Floats:
        if (row := self.first_unbounded(costs)) is not None:
            raise UnsolvedError("unbounded", row)
        return self._origin - self.response(costs)

    def column_covariance(self, covariance: AnyMatrix) -> Floats:
        """Each cost's covariance with its own decision: the diagonal of -P times the costs' covariance."""
        d = self.program.d
        shares = np.empty(d)
        for rows in row_blocks(d, d, cells=COVARIANCE_CELLS):
            block = dense(covariance[rows])
            if self.first_unbounded(block) is not None:
                raise UnsolvedError("unbounded", 0)
            shares[rows] = -self.response(block)[:, rows].diagonal()
        return shares


class DenseClosedForm(ClosedForm):
    def __init__(self, program: Program) -> None:
        super().__init__(program)
        assert program.hessian is not None
        hessian = dense(program.hessian)
        # In units that give H a unit diagonal, a small eigenvalue is flatness and not just a small unit.
        diagonal = hessian.diagonal()
        units = 1 / np.sqrt(np.where(diagonal > NO_DIAGONAL * diagonal.max(), diagonal, diagonal.max()))
        matrix, targets = program.matrix[program.equalities].toarray() * units, program.row_upper[program.equalities]
        start, free = np.zeros(program.d), np.eye(program.d)
        if len(targets):
            norms = np.linalg.norm(matrix, axis=1)
            norms[norms == 0] = 1
            matrix, targets = matrix / norms[:, None], targets / norms
            start, free = np.linalg.lstsq(matrix, targets)[0], linalg.null_space(matrix)
            if largest(matrix @ start - targets) > SOLVER_TOLERANCE * largest(targets):
                raise UnsolvedError("infeasible", 0)
        start, free = start * units, free * units[:, None]
        values, vectors = np.linalg.eigh(free.T @ hessian @ free)
        curved, directions = values > LEAST_CURVATURE * program.d, free @ vectors
        self._directions, self._curvatures = directions[:, curved], values[curved]
        self._flat, self._units = directions[:, ~curved], units
        self._origin = start - self.response(hessian @ start)

    def response(self, costs: Floats) -> Floats:
        # P is applied in its factors, so a common level in the costs cannot push z off the constraints.
        return np.asarray((costs @ self._directions / self._curvatures) @ self._directions.T)

    def first_unbounded(self, costs: Floats) -> int | None:
        if not self._flat.shape[1]:
            return None
        # Round-off tilts a flat direction toward every other one, and the more so the less that one is curved.
        leaks = np.abs(costs) @ self._units + np.abs(costs @ self._directions) @ (1 / self._curvatures)
        noise = FLAT_SLOPE * (np.abs(costs) @ np.abs(self._flat)) + TILT * self.program.d * leaks[:, None]
        slopes = (np.abs(costs @ self._flat) > noise).any(axis=1)
        return int(slopes.argmax()) if slopes.any() else None


class SparseClosedForm(ClosedForm):
    """Solves the optimality conditions by a sparse factorisation, where a dense P would not fit."""

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        matrix, targets = program.matrix[program.equalities], program.row_upper[program.equalities]
        self._system = sparse.block_array([[program.hessian, matrix.T], [matrix, None]], format="csc")
        factors = splu(self._system)
        pivots = np.abs(factors.U.diagonal())
        if pivots.min() < LEAST_PIVOT * pivots.max():
            raise RuntimeError("nearly singular")
        self._origin = factors.solve(np.concatenate([np.zeros(program.d), targets]))[: program.d]

    def response(self, costs: Floats) -> Floats:
        sides = np.zeros((self._system.shape[0], len(costs)))
        sides[: self.program.d] = costs.T
        return np.asarray(splu(self._system).solve(sides)[: self.program.d].T)


def closed_form(program: Program) -> ClosedForm | None:
    if program.has_inequalities:
        return None
    if isinstance(program.hessian, np.ndarray) or program.d <= WIDEST_DENSE:
        return DenseClosedForm(program)
    try:
        return SparseClosedForm(program)
    except RuntimeError:  # singular: the interior-point method can tell flat from unbounded
        return None
