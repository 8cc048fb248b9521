"""What a table and a distribution both give, and what is known of any forecast's value beforehand."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from covregret.analysis.assembly import RULE_OF_THREE
from covregret.core.arrays import Floats
from covregret.core.losses import SOLVER_ERROR
from covregret.core.sampling.intervals import Interval
from covregret.notices import Notice

#: Fewer gains, which may also come in runs, cannot show how large a gain may be.
FEW_GAINS = 30


@dataclass(frozen=True)
class Values:
    perfect: Interval
    groups: dict[str, Interval]
    curve: list[Interval]
    notices: list[Notice]
    #: The reply's other fields.
    others: dict[str, Any] = field(default_factory=dict)


def allowing_for_rare_gains(value: Interval, gains: Floats, perfect_gains: Floats) -> Interval:
    """A forecast that seldom changes the decision may do so in rows not seen, and gain as much as hindsight does."""
    noise = SOLVER_ERROR * perfect_gains.max()
    if np.count_nonzero(np.abs(gains) > noise) >= FEW_GAINS or noise <= 0:
        return value
    return value.widened(RULE_OF_THREE * float(perfect_gains[perfect_gains > noise].mean()) / len(gains))


def within(value: Interval, ceiling: Interval) -> Interval:
    """No forecast is worth less than nothing, nor more than `ceiling`."""
    low, middle, high = (min(own, most) for own, most in zip(_ends(value), _ends(ceiling), strict=True))
    return Interval(middle, value.std_error, low, max(high, 0.0)).at_least_zero()


def _ends(figure: Interval) -> tuple[float, float, float]:
    return figure.low, figure.estimate, figure.high
