"""Checks logged decisions against a problem's constraints, forgiving their rounding."""

import numpy as np

from covregret.core.arrays import Floats, spread_rows
from covregret.core.optimality import SOLVER_TRACE
from covregret.notices import Notice
from covregret.problems.changes import Changes
from covregret.problems.program import Program
from covregret.solvers.solver import RowName
from covregret.text import shown

#: A solver's tolerance lets a decision be off by this share.
SOLVER_SHARE = 1e-5
#: Rounding errors mostly cancel over the rows, so a constraint that the mean decision breaks by this share is broken.
MEAN_SHARE = 0.015
#: Rows that are enough to show how decisions are written, and to give their mean.
ROWS_FOR_ROUNDING, ROWS_FOR_MEAN = 64, 1024
#: Rounding to more places than this is within a solver's tolerance.
MOST_PLACES = 6
#: Single precision moves a value by this share. Past the cap, in units of the last place, any value would look round.
SINGLE_PRECISION, SINGLE_PRECISION_CAP = 1e-7, 0.05
#: What the arithmetic of these checks may add to a zero.
ROUND_OFF = 1e-9
#: Whole numbers are exact in double precision up to this share, and a smaller value is a solver's zero.
NEGLIGIBLE = 1e-12
#: A last place counts as rounding up to this share of the values: for two places or more, and for fewer.
FINE_STEP_SHARE, COARSE_STEP_SHARE = 0.25, 0.002


def _fewest_places(values: Floats) -> int | None:
    """The decimal places that hold all the values, allowing for storage in single precision."""
    for places in range(MOST_PLACES + 1):
        scaled = values * 10.0**places
        if (
            np.abs(scaled - np.rint(scaled))
            <= np.minimum(SINGLE_PRECISION * np.abs(scaled), SINGLE_PRECISION_CAP) + ROUND_OFF
        ).all():
            return places
    return None


def rounding(decisions: Floats, row_sizes: Floats | None = None) -> tuple[Floats, float]:
    """How far the way they are written may have moved the decisions: by column, and as a share of each.

    With `row_sizes` it is by row and column, so that a small row cannot hide within a large one's tolerance.
    """
    sample = decisions[spread_rows(len(decisions), ROWS_FOR_ROUNDING)]
    sizes, places = np.abs(sample).max(axis=0), _fewest_places(sample)
    slack, share = SOLVER_SHARE / 10 * np.maximum(sizes, np.median(sizes)), SOLVER_SHARE
    slack += SOLVER_TRACE * sizes.max()
    if row_sizes is not None:
        slack = np.minimum(slack, SOLVER_SHARE / 10 * row_sizes[:, None])
    if places is not None:
        # Halves and whole units are more likely meant than rounded, unless the quantities are large.
        step = 10.0**-places
        rounded = step <= (FINE_STEP_SHARE * sizes.max() if places >= 2 else COARSE_STEP_SHARE * sizes)
        slack += step / 2 * rounded
    if places is None or places > 3:
        # They may be rounded to significant digits rather than to places.
        written = np.abs(sample[np.abs(sample) > NEGLIGIBLE])
        digits = _fewest_places(written / 10 ** np.floor(np.log10(written)))
        share += 0.5 * 10.0**-digits if digits is not None and digits >= 2 else 0
    return slack, share


def row_breaches(program: Program, decisions: Floats, slack: Floats, share: float, changes: Changes | None) -> Floats:
    if program.integer.all():
        slack, share = np.zeros(program.d), NEGLIGIBLE
    if changes is None:
        return program.breaches(decisions, share, slack * ~program.integer)
    return changes.breaches(program, decisions, share, slack * ~program.integer)


def _broken_on_average(program: Program, decisions: Floats, changes: Changes | None) -> Floats:
    """By how much, for each constraint that is."""
    rows = spread_rows(len(decisions), ROWS_FOR_MEAN)
    sample = decisions[rows]
    if changes is None:
        low, high = program.row_lower, program.row_upper
        activity, sizes = program.matrix @ sample.mean(axis=0), abs(program.matrix) @ np.abs(sample).mean(axis=0)
    else:
        changes = changes[rows]
        low, high = (side[:, program.d :].mean(axis=0) for side in changes.sides(program))
        activity, sizes = (
            changes.activity(sample).mean(axis=0),
            changes.activity(np.abs(sample), sizes=True).mean(axis=0),
        )
    over = np.maximum(low - activity, activity - high)
    return np.asarray(over[over > MEAN_SHARE * sizes + ROUND_OFF])


def infeasible_notices(
    program: Program,
    decisions: Floats,
    field: str,
    name: RowName,
    changes: Changes | None = None,
    rounded: tuple[Floats, float] | None = None,
) -> list[Notice]:
    """`rounded` replaces the rounding that the decisions show."""
    breaches = row_breaches(program, decisions, *(rounded or rounding(decisions)), changes)
    if breaches.any():
        worst = int(breaches.argmax())
        count = f"{np.count_nonzero(breaches):,} of the {len(decisions):,} rows of {field}"
        finding = f"{count} break the problem's constraints, {name(worst)} by {shown(breaches[worst])}"
    else:
        if not len(over := _broken_on_average(program, decisions, changes)):
            return []
        finding = f"On average the rows of {field} break a constraint of the problem by {shown(over.max())}"
    message = (
        f"{finding}; check that the columns, the units and the problem belong together, and send any limit that "
        "changes from row to row in known."
    )
    return [Notice(code="decisions_infeasible", message=message)]
