"""Checks logged decisions against a problem's constraints, forgiving their rounding."""

import numpy as np

from covregret.core.arrays import Floats, spread_rows
from covregret.notices import Notice
from covregret.problems.program import Program
from covregret.solvers.solver import RowName

SOLVER_SHARE = 1e-5
#: Rounding errors mostly cancel over the rows, so a constraint that the mean decision breaks by this share is broken.
MEAN_SHARE = 0.015


def _fewest_places(values: Floats) -> int | None:
    """The decimal places that hold all the values, allowing for storage in single precision."""
    for places in range(7):
        scaled = values * 10.0**places
        if (np.abs(scaled - np.rint(scaled)) <= np.minimum(1e-7 * np.abs(scaled), 0.05) + 1e-9).all():
            return places
    return None


def rounding(decisions: Floats) -> tuple[Floats, float]:
    """How far the way they are written may have moved the decisions: by column, and as a share of each."""
    sample = decisions[spread_rows(len(decisions), 64)]
    sizes, places = np.abs(sample).max(axis=0), _fewest_places(sample)
    slack, share = SOLVER_SHARE / 10 * np.maximum(sizes, np.median(sizes)), SOLVER_SHARE
    if places is not None:
        # Halves and whole units are more likely meant than rounded, unless the quantities are large.
        step = 10.0**-places
        slack += step / 2 * ((step <= 0.25 * sizes.max()) if places >= 2 else (step <= 0.002 * sizes))
    if places is None or places > 3:
        written = np.abs(sample[np.abs(sample) > 1e-12])
        digits = _fewest_places(written / 10 ** np.floor(np.log10(written)))
        share += 0.5 * 10.0**-digits if digits is not None and digits >= 2 else 0
    return slack, share


def infeasible_notices(program: Program, decisions: Floats, field: str, name: RowName) -> list[Notice]:
    slack, share = (np.zeros(program.d), 1e-12) if program.integer.all() else rounding(decisions)
    breaches = program.breaches(decisions, share, slack * ~program.integer)
    if breaches.any():
        worst = int(breaches.argmax())
        count = f"{np.count_nonzero(breaches):,} of the {len(decisions):,} rows of {field}"
        finding = f"{count} break the problem's constraints, {name(worst)} by {breaches[worst]:.4g}"
    else:
        sample = decisions[spread_rows(len(decisions), 1024)]
        activity, sizes = program.matrix @ sample.mean(axis=0), abs(program.matrix) @ np.abs(sample).mean(axis=0)
        over = np.maximum(program.row_lower - activity, activity - program.row_upper)
        if not (broken := over > MEAN_SHARE * sizes + 1e-9).any():
            return []
        finding = f"On average the rows of {field} break a constraint of the problem by {over[broken].max():.4g}"
    message = f"{finding}; check that the columns, the units and the problem belong together."
    return [Notice(code="decisions_infeasible", message=message)]
