"""What every answer must satisfy, whichever engine found it. No check here needs a second solver."""

import numpy as np

from covregret.core.arrays import PRODUCT_CELLS, Booleans, Floats, row_blocks
from covregret.problems.program import Program

#: How far off a quantity may be, as a share of its size or its unit. A hundred times the solvers' own tolerance.
QUANTITY_TOLERANCE = 1e-7
#: Whole numbers carry no error, so a constraint on them alone gets only the round-off of its sum.
WHOLE_TOLERANCE = 1e-13
#: Objectives that agree to this share of their size are equal.
OBJECTIVE_TOLERANCE = 1e-10
#: Slopes that agree to this share of their terms are level. The active-set method aims a hundred times closer.
SLOPE_TOLERANCE = 1e-9
#: Up to this size, a dense product is quicker than a sparse one.
DENSE_CELLS = 10_000
#: The quick test passes over each block several times, so its blocks are smaller than a product's.
EXTREMES_CELLS = 2**16


def least_units(scaled: Program) -> Floats:
    """The size against which a variable near zero is judged: 1, unless the round-off of large ones is more."""
    return np.full(scaled.d, max(1.0, scaled.round_off / QUANTITY_TOLERANCE))


def infeasible_rows(program: Program, decisions: Floats, units: Floats | None = None) -> Booleans:
    """The decisions that break a constraint, or are not finite. `units` is for a program that is not scaled."""
    units = least_units(program) if units is None else units
    slack = np.where(program.integer, 0, QUANTITY_TOLERANCE * units)
    if _plainly_feasible(program, decisions, slack):
        return np.zeros(len(decisions), dtype=bool)
    share = WHOLE_TOLERANCE if program.integer.all() else QUANTITY_TOLERANCE
    return np.asarray((program.breaches(decisions, share, slack) > 0) | ~np.isfinite(decisions).all(axis=1))


def _plainly_feasible(program: Program, decisions: Floats, slack: Floats) -> bool:
    """A stricter and quicker test, on each variable's and each constraint's extremes. Most tables pass it."""
    normals = program.matrix.toarray() if program.d * len(program.row_upper) <= DENSE_CELLS else program.matrix
    margins = np.concatenate([slack, abs(normals) @ slack])
    lows, highs = program.sides
    for rows in row_blocks(len(decisions), len(margins), cells=EXTREMES_CELLS):
        block = decisions[rows].T
        values = np.empty((len(margins), block.shape[1]))
        values[: program.d], values[program.d :] = block, normals @ block
        least, most = values.min(axis=1), values.max(axis=1)
        if not ((least >= lows - margins) & (most <= highs + margins) & np.isfinite(least) & np.isfinite(most)).all():
            return False
        whole = values[: program.d][program.integer]
        if (whole != np.rint(whole)).any():
            return False
    return True


def beaten_rows(program: Program, costs: Floats, decisions: Floats, rivals: Floats, units: Floats) -> Booleans:
    """The rows in which one of the feasible `rivals` does better than the decision that was called best."""
    beaten = np.zeros(len(costs), dtype=bool)
    if not len(rivals):
        return beaten
    rivals_curvature = program.quadratic(rivals)
    for rows in row_blocks(len(costs), program.d + len(rivals), cells=PRODUCT_CELLS):
        own = np.vecdot(costs[rows], decisions[rows]) + program.quadratic(decisions[rows])
        theirs = rivals @ costs[rows].T + rivals_curvature[:, None]
        doubtful = np.flatnonzero(own - theirs.min(axis=0) > OBJECTIVE_TOLERANCE * np.abs(own))
        if len(doubtful):
            strongest = rivals[theirs[:, doubtful].argmin(axis=0)]
            doubtful += rows.start
            beaten[doubtful] = clearly_worse(program, costs[doubtful], decisions[doubtful], strongest, units)
    return beaten


def clearly_worse(program: Program, costs: Floats, decisions: Floats, rivals: Floats, units: Floats) -> Booleans:
    """Row by row, whether the rival wins by more than the errors in the two decisions can explain."""
    moves, sizes = decisions - rivals, np.abs(decisions) + np.abs(rivals)
    slopes, slope_sizes = costs, np.abs(costs)
    if program.hessian is not None:
        # The slope halfway gives a quadratic's change exactly.
        slopes = costs + (decisions + rivals) @ program.hessian / 2
        slope_sizes = slope_sizes + (sizes + units) @ abs(program.hessian)
    errors = np.where(program.integer, OBJECTIVE_TOLERANCE * sizes, QUANTITY_TOLERANCE * (sizes + units))
    return np.asarray(np.vecdot(slopes, moves) > np.vecdot(slope_sizes, errors * (moves != 0)))


def shares_budget_best(program: Program, hessian: Floats, costs: Floats, decisions: Floats) -> Booleans:
    """The optimality conditions for one budget within bounds: no variable that can fall is dearer than one that can
    rise. False for a row of NaN.
    """
    slopes = costs + decisions @ hessian
    margins = SLOPE_TOLERANCE * (np.abs(costs) + np.abs(decisions) @ np.abs(hessian))
    dearest = (slopes - margins).max(axis=1, where=decisions > program.lower, initial=-np.inf)
    cheapest = (slopes + margins).min(axis=1, where=decisions < program.upper, initial=np.inf)
    return np.asarray((dearest <= cheapest) & np.isfinite(slopes).all(axis=1))
