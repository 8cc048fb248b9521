"""A risk matrix that is estimated from the rows it scores makes the regret look smaller than it is."""

import numpy as np

from covregret.core.arrays import Floats, spread_rows
from covregret.core.decomposition import Decomposition

#: The shortfall is this times (free variables / rows), which covered most simulated books of correlated assets.
SHORTFALL_PER_VARIABLE = 3
#: Enough rows to count the free variables.
SAMPLE_ROWS = 64
#: A variable this near to a bound, beside the largest, is on it.
ON_BOUND = 1e-6


def shortfall(decisions: Floats, lower: Floats, upper: Floats) -> float:
    """By what share of itself the regret may be too small. Only variables off their bounds follow the matrix."""
    sample = decisions[spread_rows(len(decisions), SAMPLE_ROWS)]
    room = np.minimum(sample - lower, upper - sample)
    free = int(np.count_nonzero(room > ON_BOUND * np.abs(sample).max(axis=1, keepdims=True))) / len(sample)
    return SHORTFALL_PER_VARIABLE * free / len(decisions)


def allow_for_shortfall(figures: Decomposition, share: float) -> Decomposition:
    """Each interval also covers a figure that is larger by `share`."""
    others = figures.residual, figures.regret, figures.objective_regret
    return Decomposition(
        figures.covariance.widened(share * figures.covariance.estimate),
        *(interval and interval.widened(share * interval.estimate) for interval in others),
    )
