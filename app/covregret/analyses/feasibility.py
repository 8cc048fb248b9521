"""Checks logged decisions against a problem's constraints, forgiving their rounding."""

import numpy as np

from covregret.core.arrays import Floats, largest, spread_rows
from covregret.model import Notice
from covregret.problems.program import Program
from covregret.solvers.solver import RowName

SOLVER_SHARE = 1e-5


def rounding_step(decisions: Floats) -> float:
    """The last decimal place that the decisions were written to, where that looks like rounding; else zero."""
    sample = decisions[spread_rows(len(decisions), 64)]
    for places in range(8):
        scaled = sample * 10.0**places
        if largest(scaled - np.rint(scaled)) < 1e-6:
            # Halves and whole units are more likely meant than rounded, unless the quantities are large.
            step = 10.0**-places
            return step if step <= (0.25 if places >= 2 else 0.002) * largest(sample) else 0.0
    return 0.0


def infeasible_notices(program: Program, decisions: Floats, field: str, name: RowName) -> list[Notice]:
    slack = rounding_step(decisions) / 2 + SOLVER_SHARE / 10 * largest(decisions[spread_rows(len(decisions), 64)])
    share = 1e-9 if program.integer.all() else SOLVER_SHARE
    breaches = program.breaches(decisions, share, np.where(program.integer, 1e-6, slack))
    if not breaches.any():
        return []
    worst = int(breaches.argmax())
    message = (
        f"{np.count_nonzero(breaches):,} of the {len(decisions):,} rows of {field} break the problem's constraints, "
        f"{name(worst)} by {breaches[worst]:.4g}; check that the columns, the units and the problem belong together."
    )
    return [Notice(code="decisions_infeasible", message=message)]
