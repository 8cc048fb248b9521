"""Brings a program and its costs to sizes at which solvers' fixed tolerances are safe, and the answer back.

Every solver calls a wrong answer optimal when its input is small. All factors are powers of two, so no digit is lost.
"""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from covregret.core.arrays import Floats, largest, spread_rows
from covregret.problems.program import Program

#: At 1, a large fixed cost would drown the rest in HiGHS's tolerance.
LARGEST_LINEAR_COST = 2.0**14


def power_of_two(sizes: Any) -> Any:
    """The power of two just above each size, and 1 for zero."""
    return np.ldexp(1.0, np.frexp(sizes)[1])


def common_level(program: Program, costs: Floats) -> Floats:
    """The part of the costs that every feasible decision pays alike, where it dwarfs the rest; else zero."""
    mean = costs.mean(axis=0)
    if program.equalities.any() and largest(costs - mean) < 1e-3 * largest(mean):
        normals = program.matrix[program.equalities].T
        size = power_of_two(largest(mean))
        level = size * (normals @ lsqr(normals, mean / size, atol=1e-14, btol=1e-14, iter_lim=500)[0])
        if largest(costs - level) < 1e-3 * largest(mean):
            return np.asarray(level)
    return np.zeros(program.d)


def _decision_unit(program: Program, row_sizes: Floats, cost_size: float) -> float:
    if program.integer.any():
        return 1.0
    lows = np.concatenate([program.lower, program.row_lower / row_sizes])
    highs = np.concatenate([program.upper, program.row_upper / row_sizes])
    sides = np.abs(np.concatenate([lows, highs]))
    sides = sides[np.isfinite(sides) & (sides > 0)]
    unit = float(np.clip(1, sides.min(), sides.max())) if len(sides) else np.inf
    if program.hessian is not None and cost_size > 0 and (lows <= 0).all() and (highs >= 0).all():
        # Nothing holds the decision away from zero, so the costs set its size.
        unit = min(unit, cost_size / abs(program.hessian).max())
    return float(power_of_two(unit)) / 2 if np.isfinite(unit) else 1.0


class Scaling:
    """`typical` holds rows of costs like those to come."""

    def __init__(self, program: Program, typical: Floats) -> None:
        typical = typical[spread_rows(len(typical), 64)]
        self.level = common_level(program, typical)
        row_sizes = (
            power_of_two(abs(program.matrix).max(axis=1).toarray()) / 2 if len(program.row_upper) else np.ones(0)
        )
        if program.integer.any():
            # Shrinking a row would let whole items overrun a large capacity within the tolerance.
            row_sizes = np.minimum(row_sizes, np.maximum(1, row_sizes / 2**20))
        self.unit = _decision_unit(program, row_sizes, largest(typical - self.level))
        self._curvature = None if program.hessian is None else float(power_of_two(abs(program.hessian).max()))
        matrix = sparse.csr_array(sparse.diags_array(1 / row_sizes) @ program.matrix)
        self.program = Program(
            matrix,
            program.row_lower / row_sizes / self.unit,
            program.row_upper / row_sizes / self.unit,
            program.lower / self.unit,
            program.upper / self.unit,
            program.integer,
            None if program.hessian is None or self._curvature is None else program.hessian / self._curvature,
        )

    def costs(self, costs: Floats) -> Floats:
        costs = np.subtract(costs, self.level, order="C")
        if self._curvature is None:
            costs /= power_of_two(np.abs(costs).max(axis=1, keepdims=True)) / LARGEST_LINEAR_COST
        else:
            costs /= self._curvature * self.unit
        return costs

    def decisions(self, scaled: Floats) -> Floats:
        return scaled * self.unit
