"""The constants behind the bounds: those that a problem proves, and tests of those that a request gives."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from covregret.analysis.binding import BoundProblem
from covregret.core.arrays import Floats
from covregret.errors import InfeasibleError, SolverFailedError, UnboundedError
from covregret.problems.convexity import WIDEST_DENSE, is_definite, is_diagonal, scaled
from covregret.problems.program import Program, dense
from covregret.problems.statement import Covariance

#: The error of a computed eigenvalue, as a share of the largest: a few float steps.
EIGENVALUE_ERROR = 4 * float(np.finfo(float).eps)


class Response(NamedTuple):
    """How far a QP's decision can move with its costs: the largest eigenvalue of H^-1, and tr(H^-1 Sigma)."""

    steepest: float
    trace: float


def response(program: Program, variances: Floats, covariance: Covariance) -> Response | None:
    """None unless H is positive definite."""
    hessian = program.hessian
    if hessian is None or not is_definite(hessian):
        return None
    diagonal = hessian.diagonal()
    if is_diagonal(hessian):
        return Response(float(1 / diagonal.min()), float((variances / diagonal).sum()))
    if not isinstance(hessian, np.ndarray) and program.d > WIDEST_DENSE:
        return None
    values, vectors = linalg.eigh(dense(scaled(hessian, diagonal**-0.5)))
    # Round-off may not make the problem look more curved than it is.
    values -= EIGENVALUE_ERROR * values[-1]
    if values[0] <= 0:
        return None
    root = vectors.T / np.sqrt(np.outer(values, diagonal))
    return Response(float(linalg.norm(root, 2) ** 2), float(np.vdot(root @ covariance(), root)))


def steepest_within_equalities(program: Program) -> float:
    """The Lipschitz constant from H along the directions that equalities leave; infinite if none is shown."""
    if program.hessian is None or program.d > WIDEST_DENSE:
        return math.inf
    free = np.flatnonzero(program.lower < program.upper)
    directions = np.eye(len(free))
    if program.equalities.any() and len(free):
        rows = dense(program.matrix[np.flatnonzero(program.equalities)][:, free])
        sizes = np.abs(rows).max(axis=1, keepdims=True)
        directions = linalg.null_space(rows / np.where(sizes > 0, sizes, 1))
    if not directions.size:
        return 0.0
    hessian = dense(program.hessian)[np.ix_(free, free)]
    least = linalg.eigvalsh(directions.T @ hessian @ directions)[0] - EIGENVALUE_ERROR * len(free) * hessian.max()
    return float(1 / least) if least > 0 else math.inf


def box_diameter(program: Program) -> float | None:
    """The diagonal of a box that holds every feasible decision, where the bounds give one."""
    diameter = float(np.linalg.norm(program.upper - program.lower))
    return diameter if math.isfinite(diameter) else None


def widest_gap(bound: BoundProblem, values: Floats) -> float:
    """The greatest distance between these rows' best decisions; infinite if they cannot be found."""
    costs = bound.sign * values
    try:
        decisions = bound.solver(costs).solve_quietly(costs, "a test of decision_diameter")
    except (InfeasibleError, SolverFailedError, UnboundedError):
        return math.inf
    return max(float(np.linalg.norm(decisions - each, axis=1).max()) for each in decisions)
