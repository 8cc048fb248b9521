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
#: In powers of two.
FAR_UNIT = 6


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


def _log_sizes(sizes: Floats) -> Floats:
    """Powers of two from the median; NaN where a size is zero or infinite, and so says nothing."""
    known = np.isfinite(sizes) & (sizes > 0)
    logs = np.log2(sizes, out=np.full(len(sizes), np.nan), where=known)
    return logs - np.quantile(logs[known], 0.5, method="lower") if known.any() else logs


def _coefficient_sizes(matrix: sparse.csr_array) -> Floats:
    """Each column's typical coefficient, once the rows' own sizes are taken out."""
    entries, d = matrix.tocoo(), matrix.shape[1]
    present = entries.data != 0
    rows, columns, logs = entries.row[present], entries.col[present], np.log2(np.abs(entries.data[present]))
    by_column, counts = np.zeros(d), np.bincount(columns, minlength=d)
    for _ in range(4):
        by_row = np.bincount(rows, logs - by_column[columns]) / np.bincount(rows).clip(1)
        by_column = np.bincount(columns, logs - by_row[rows], d) / counts.clip(1)
    return np.where(counts > 0, 2.0**by_column, 0)


def _own_units(program: Program, cost_sizes: Floats) -> Floats:
    """A unit for each variable that is stated in one far from the others'.

    Its costs, its coefficients, its range and its curvature must all say so: a penalty or a far bound is no unit.
    """
    by_cost = _log_sizes(cost_sizes)
    if (np.abs(by_cost) < FAR_UNIT).all():
        return np.ones(program.d)
    signs = [by_cost, _log_sizes(_coefficient_sizes(program.matrix)), -_log_sizes(program.upper - program.lower)]
    signs += [] if program.hessian is None else [_log_sizes(np.sqrt(program.hessian.diagonal()))]
    agreed = np.maximum(np.fmin.reduce(signs), 0) + np.minimum(np.fmax.reduce(signs), 0)
    far = (np.abs(agreed) >= FAR_UNIT) & (np.isfinite(signs).sum(axis=0) > 1) & ~program.integer
    return np.where(far, 2.0 ** -np.rint(agreed), 1)


def _in_units(program: Program, units: Floats) -> Program:
    """The program in variables z / units, with each row's largest coefficient near 1."""
    stretch, hessian = sparse.diags_array(units), program.hessian
    matrix = program.matrix @ stretch
    sizes = power_of_two(abs(matrix).max(axis=1).toarray()) / 2 if matrix.shape[0] else np.ones(0)
    if program.integer.any():
        # Shrinking a row would let whole items overrun a large capacity within the tolerance.
        sizes = np.minimum(sizes, np.maximum(1, sizes / 2**20))
    if hessian is not None and (units != 1).any():
        hessian = stretch @ hessian @ stretch
    rows = (
        sparse.csr_array(sparse.diags_array(1 / sizes) @ matrix),
        program.row_lower / sizes,
        program.row_upper / sizes,
    )
    return Program(*rows, program.lower / units, program.upper / units, program.integer, hessian)


def _common_unit(program: Program, typical: Floats) -> float:
    if program.integer.any():
        return 1.0
    lows, highs = program.sides
    sides = np.abs(np.concatenate([lows, highs]))
    sides = sides[np.isfinite(sides) & (sides > 0)]
    unit = float(np.clip(1, sides.min(), sides.max())) if len(sides) else np.inf
    if program.hessian is not None and (lows <= 0).all() and (highs >= 0).all():
        # Nothing holds the decision away from zero, so the costs that can move it set its size.
        pull = largest(typical * np.where(typical > 0, program.lower < 0, program.upper > 0)) or largest(typical)
        unit = min(unit, pull / abs(program.hessian).max() or np.inf)
    return float(power_of_two(unit)) / 2 if np.isfinite(unit) else 1.0


def linear_sized(costs: Floats) -> Floats:
    """Each row at the size that suits a linear solver."""
    return np.asarray(costs / power_of_two(np.abs(costs).max(axis=1, keepdims=True)) * LARGEST_LINEAR_COST)


class Scaling:
    """`typical` holds rows of costs like those to come."""

    def __init__(self, program: Program, typical: Floats) -> None:
        typical = typical[spread_rows(len(typical), 64)]
        self.level = common_level(program, typical)
        own = _own_units(program, np.abs(typical - self.level).mean(axis=0))
        program = _in_units(program, own)
        common = _common_unit(program, (typical - self.level) * own)
        curvature = 1.0 if program.hessian is None else float(power_of_two(abs(program.hessian).max()))
        self._units, self._cost_factors = own * common, own / (curvature * common)
        sides = program.row_lower / common, program.row_upper / common, program.lower / common, program.upper / common
        hessian = None if program.hessian is None else program.hessian / curvature
        self.program = Program(program.matrix, *sides, program.integer, hessian)

    def costs(self, costs: Floats) -> Floats:
        return np.subtract(costs, self.level, order="C") * self._cost_factors

    def decisions(self, scaled: Floats) -> Floats:
        return scaled * self._units
