"""Whether costs, or their spread, move so slowly that the rows show only a part of what they can do."""

import math
from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats, spread_rows
from covregret.core.sampling.cost_sample import standardised
from covregret.core.sampling.intervals import SamplingError, cosines, stretch_length

#: Serial intervals hold with this many independent stretches.
ENOUGH_STRETCHES = 25
#: A correlation of 0.85 from row to row. A short log can show less than this by chance.
LONG_STRETCH = 12
SLOWEST_COSINES = 4
#: More would add time and little evidence.
COLUMNS_FOR_SPREAD = 8
#: A row's spread is compared with that of the rows before it, whose weights fall by this factor each.
DECAY = 0.9
#: In standard errors. The two tests together then fire on 2% to 3% of logs whose spread is steady.
OWN_SCORE, SHARED_SCORE = 3.0, 2.2


class Swings(NamedTuple):
    #: How many independent stretches the rows hold, if they are too few.
    stretches: float | None
    #: Whether the spread has calm and wild spells.
    clustered: bool


def _clustering_score(sizes: Floats) -> float:
    """How well standardised series follow their own recent past, in standard errors of independent rows."""
    count, n = sizes.shape
    if not count:
        return 0.0
    weights = DECAY ** np.arange(n)
    past = np.cumsum(sizes / weights, axis=1) * weights
    # Centring takes 1/n from the correlation at every lag.
    correlation = float(np.vecdot(sizes[:, 1:], past[:, :-1]).sum()) + count / (n * (1 - DECAY))
    # Series that move together are less evidence than independent ones.
    together = sizes @ sizes.T
    return float(correlation / math.sqrt(np.vdot(together, together) / (n * (1 - DECAY**2))))


def _is_clustered(levels: Floats, correlations: Floats) -> bool:
    """Tests each column's own spread, and the spread that they share."""
    # Correlated levels alone would make neighbouring deviations alike, so the test is of what each row adds.
    sizes = standardised(np.abs(levels[:, 1:] - correlations[:, None] * levels[:, :-1]))
    shared = standardised(sizes.sum(axis=0, keepdims=True))
    return _clustering_score(sizes) > OWN_SCORE or _clustering_score(shared) > SHARED_SCORE


def _highest(correlations: Floats, n: int) -> float:
    """The highest of several estimates from n rows, less a part of what choosing it adds."""
    highest = float(correlations.max())
    return highest - math.sqrt(math.log(len(correlations)) * (1 - highest**2) / n)


def find_swings(levels: Floats, error: SamplingError) -> Swings:
    """`levels` is from `sample_costs`. The figures' terms count too: they may swing where no single column does."""
    stretches, clustered = math.inf, False
    if (length := stretch_length(error.autocorrelation)) > LONG_STRETCH:
        stretches = error.n / length
    if len(levels):
        n = levels.shape[1]
        correlations = np.vecdot(levels[:, 1:], levels[:, :-1])
        # Quick noise on top of a slow swing hides it from the correlation of neighbours, but not from the cosines.
        slow = levels @ cosines(n)[:, :SLOWEST_COSINES]
        length = max(stretch_length(_highest(correlations, n)), n * float(np.vdot(slow, slow)) / slow.size)
        if length > LONG_STRETCH:
            stretches = min(stretches, n / length)
        some = spread_rows(len(levels), COLUMNS_FOR_SPREAD)
        clustered = _is_clustered(levels[some], correlations[some])
    return Swings(stretches if stretches < ENOUGH_STRETCHES else None, clustered)
