"""Brings a program and its costs to sizes at which solvers' fixed tolerances are safe, and the answer back.

Every solver calls a wrong answer optimal when its input is small. All factors are powers of two, so no digit is lost.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import lsqr

from covregret.core.arrays import Booleans, Floats, Integers, largest, spread_rows
from covregret.core.losses import ROUND_OFF
from covregret.problems.program import Program

#: At 1, a large fixed cost would drown the rest in HiGHS's tolerance.
LARGEST_LINEAR_COST = 2.0**14
#: A row of whole variables is scaled down no further than this.
LARGEST_WHOLE_COEFFICIENT = 2.0**20
#: A variable gets its own unit when it is this many powers of two from the others.
FAR_UNIT = 6
#: In powers of two: a constraint whose coefficients lie further apart suggests that the units are wrong.
WIDEST_ROW = 12
#: The largest demand stays this far above the solvers' tolerance, however large the caps beside it.
SMALLEST_DEMAND = 2.0**-10
#: The most by which that shrinks the unit, since a "demand" of 1e-17 is only round-off.
MOST_REFINED = 2.0**-20
#: Costs that differ by less than this share of their common level would lose those differences in a solver.
DWARFED = 1e-3
#: Bounds the time spent on fitting that level. An unfinished fit is still a level that every decision pays alike.
MOST_LEVEL_STEPS = 500
#: Row and column sizes are needed only to a power of two, which a few passes give.
BALANCING_PASSES = 4
#: Bounds the time spent on balancing them fully. An unfinished balance is judged like any other.
MOST_BALANCING_STEPS = 200
#: Enough rows to tell how large the costs, or the decisions, are.
SAMPLE_ROWS = 64


def power_of_two(sizes: Any) -> Any:
    """The power of two just above each size, and 1 for zero."""
    return np.ldexp(1.0, np.frexp(sizes)[1])


def common_level(program: Program, costs: Floats) -> Floats:
    """The part of the costs that every feasible decision pays alike, where it dwarfs the rest; else zero."""
    mean = costs.mean(axis=0)
    if program.equalities.any() and largest(costs - mean) < DWARFED * largest(mean):
        normals = program.matrix[program.equalities].T
        size = power_of_two(largest(mean))
        prices = lsqr(normals, mean / size, atol=ROUND_OFF, btol=ROUND_OFF, iter_lim=MOST_LEVEL_STEPS)[0]
        level = size * (normals @ prices)
        before, after = np.abs(costs).max(axis=0), np.abs(costs - level).max(axis=0)
        # A penalty on one variable can pass for a level, which would then swamp the costs of the others.
        swamped, relieved = (before > 0) & (before < DWARFED * after), after < DWARFED * before
        if largest(after) < DWARFED * largest(mean) and swamped.sum() < relieved.sum():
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
    for _ in range(BALANCING_PASSES):
        by_row = np.bincount(rows, logs - by_column[columns]) / np.bincount(rows).clip(1)
        by_column = np.bincount(columns, logs - by_row[rows], d) / counts.clip(1)
    return np.where(counts > 0, 2.0**by_column, 0)


def _own_units(program: Program, cost_sizes: Floats) -> Floats:
    """A unit for each continuous variable that is stated in one far from the others'.

    Its costs, its coefficients, its range and its curvature must all say so: a penalty or a far bound is no unit.
    """
    units, loose = np.ones(program.d), ~program.integer
    by_cost = _log_sizes(cost_sizes[loose])
    if (np.abs(by_cost) < FAR_UNIT).all():
        return units
    by_coefficient = _log_sizes(_coefficient_sizes(program.matrix[:, loose]))
    signs = [by_cost, by_coefficient, -_log_sizes((program.upper - program.lower)[loose])]
    signs += [] if program.hessian is None else [_log_sizes(np.sqrt(program.hessian.diagonal()))]
    agreed = np.maximum(np.fmin.reduce(signs), 0) + np.minimum(np.fmax.reduce(signs), 0)
    far = (np.abs(agreed) >= FAR_UNIT) & (np.isfinite(signs).sum(axis=0) > 1)
    units[loose] = np.where(far, 2.0 ** -np.rint(agreed), 1)
    return units


def _widest_row(rows: Integers, logs: Floats) -> float:
    """The most by which two of the `logs` in one row differ."""
    highest = np.full(rows.max(initial=0) + 1, -np.inf)
    np.maximum.at(highest, rows, logs)
    return largest(highest[rows] - logs)


def _balanced_units(program: Program, units: Floats) -> Floats:
    """Where `units` leave a linear program's coefficients far apart, others that bring them together, if there are any.

    A penalty or a far bound can hide a variable's unit from `_own_units`. Only the constraints set the size of a
    vertex, so units in which all their coefficients and sides are alike are right, whatever the costs.
    """
    entries, (m, d) = program.matrix.tocoo(), program.matrix.shape
    kept = (entries.data != 0) & ~program.integer[entries.col]
    rows, columns = entries.row[kept], entries.col[kept]
    logs = np.log2(np.abs(entries.data[kept]) * units[columns])
    if program.hessian is not None or _widest_row(rows, logs) <= WIDEST_ROW:
        return units
    # The sides are one more column, whose unit stays 1.
    sides = np.abs(np.nan_to_num([program.row_lower, program.row_upper], posinf=0, neginf=0)).max(axis=0)
    sided = np.intersect1d(np.flatnonzero(sides), rows)
    rows, columns = np.append(rows, sided), np.append(columns, np.full(len(sided), d))
    logs, places = np.append(logs, np.log2(sides[sided])), np.arange(len(rows))
    unknowns = np.tile(places, 2), np.append(columns, d + 1 + rows)
    pattern = sparse.csr_array((np.append(columns < d, np.ones(len(rows))), unknowns), shape=(len(rows), d + 1 + m))
    shifts = np.rint(lsqr(pattern, -logs, iter_lim=MOST_BALANCING_STEPS)[0][: d + 1])
    balanced = units * 2.0 ** shifts[:d]
    # A bound must not shrink into the solvers' tolerance.
    bounds = np.abs([program.lower, program.upper, program.upper - program.lower])
    shrunk = (shifts[:d] > 0) & (bounds > 0) & (bounds < balanced * 2.0**-WIDEST_ROW)
    return units if shrunk.any() or _widest_row(rows, logs + shifts[columns]) > WIDEST_ROW else balanced


def _row_sizes(matrix: sparse.csr_array, integer: Booleans) -> Floats:
    """What each row is divided by: its largest continuous coefficient, where it has one."""
    if not matrix.shape[0]:
        return np.ones(0)
    sizes = abs(matrix)
    continuous = (sizes @ sparse.diags_array(1.0 * ~integer) if integer.any() else sizes).max(axis=1).toarray()
    whole = power_of_two(sizes.max(axis=1).toarray()) / 2
    # Shrinking a row would let whole items overrun a large capacity within the tolerance.
    whole = np.minimum(whole, np.maximum(1, whole / LARGEST_WHOLE_COEFFICIENT))
    return np.asarray(np.where(continuous > 0, power_of_two(continuous) / 2, whole))


def _in_units(program: Program, units: Floats) -> tuple[Program, Floats]:
    """The program in variables z / units, with each row's coefficients near 1, and what each row was divided by."""
    stretch, hessian = sparse.diags_array(units), program.hessian
    matrix = program.matrix @ stretch
    sizes = _row_sizes(matrix, program.integer)
    if hessian is not None and (units != 1).any():
        hessian = stretch @ hessian @ stretch
    rows = (
        sparse.csr_array(sparse.diags_array(1 / sizes) @ matrix),
        program.row_lower / sizes,
        program.row_upper / sizes,
    )
    return Program(*rows, program.lower / units, program.upper / units, program.integer, hessian), sizes


def in_common_unit(program: Program, unit: float) -> Program:
    """The program with its continuous variables, and the rows that hold them, counted in `unit`."""
    if unit == 1:
        return program
    units, matrix, d = np.where(program.continuous_sides, unit, 1), program.matrix, program.d
    if program.integer.any():
        matrix = sparse.csr_array(sparse.diags_array(1 / units[d:]) @ matrix @ sparse.diags_array(units[:d]))
    lows, highs = (side / units for side in program.sides)
    return Program(matrix, lows[d:], highs[d:], lows[:d], highs[:d], program.integer, program.hessian)


def _common_unit(program: Program, typical: Floats) -> float:
    """The unit nearest to 1 that lies among the program's quantities."""
    lows, highs = program.sides
    quantities = program.continuous_sides
    sizes = np.concatenate([lows[quantities], highs[quantities]])
    if program.integer.any():
        # What a whole variable adds to a row of quantities, such as a plant's capacity, is a quantity too.
        sizes = np.append(sizes, program.matrix[quantities[program.d :]][:, program.integer].data)
    sizes = np.abs(sizes[np.isfinite(sizes) & (sizes != 0)])
    unit = float(np.clip(1, sizes.min(), sizes.max())) if len(sizes) else np.inf
    if demand := largest(program.forced_sizes[quantities]):
        # A big M is measured against the demand, so beside whole variables that is never below 1.
        smallest = 1.0 if program.integer.any() else SMALLEST_DEMAND
        unit = float(np.clip(demand / smallest, unit * MOST_REFINED, unit))
    elif program.hessian is not None:
        # Nothing holds the decision away from zero, so the costs that can move it set its size.
        pull = largest(typical * np.where(typical > 0, program.lower < 0, program.upper > 0)) or largest(typical)
        unit = min(unit, pull / abs(program.hessian).max() or np.inf)
    return float(power_of_two(unit)) / 2 if np.isfinite(unit) else 1.0


def linear_sized(costs: Floats) -> Floats:
    """Each row at the size that suits a linear solver."""
    return np.asarray(costs / power_of_two(np.abs(costs).max(axis=-1, keepdims=True)) * LARGEST_LINEAR_COST)


class Scaling:
    """`typical` holds rows of costs like those to come."""

    def __init__(self, program: Program, typical: Floats, *, keep_level: bool = False) -> None:
        typical = typical[spread_rows(len(typical), SAMPLE_ROWS)]
        self.level = np.zeros(program.d) if keep_level else common_level(program, typical)
        own = _balanced_units(program, _own_units(program, np.abs(typical - self.level).mean(axis=0)))
        program, row_sizes = _in_units(program, own)
        common = _common_unit(program, (typical - self.level) * own)
        curvature = 1.0 if program.hessian is None else float(power_of_two(abs(program.hessian).max()))
        self.units = np.where(program.integer, 1, own * common)
        #: The unit of each variable, and then of each constraint.
        self.side_units = np.append(own, row_sizes) * np.where(program.continuous_sides, common, 1)
        self._cost_factors = self.units / common / (curvature * common)
        hessian = None if program.hessian is None else program.hessian / curvature
        self.program = replace(in_common_unit(program, common), hessian=hessian)

    def costs(self, costs: Floats) -> Floats:
        return np.subtract(costs, self.level, order="C") * self._cost_factors

    def decisions(self, scaled: Floats) -> Floats:
        return scaled * self.units
