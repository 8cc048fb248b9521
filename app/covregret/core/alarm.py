"""Tests after every row whether a mean loss is above its limit. docs/monitors.md explains and measures the method."""

import math
from dataclasses import dataclass

import numpy as np

from covregret.core.arrays import Floats

#: A CUSUM's allowance and threshold, in standard deviations: one for a large rise, one for a small one.
FAST, SLOW = (0.5, 17.0), (0.1, 70.0)
#: One skewed loss counts as no more than this many standard deviations.
CAP = 4.0
#: The cap hides rare large losses, so a third sum bets this share on each row, and alarms at this log of its winnings.
STAKE, WINNINGS = 0.01, 12.0
#: A clean step looks like correlation, and mutes those three. So two more sums learn nothing: each counts a loss as at
#: most this many limits, with this allowance and this threshold.
GROSS, DOUBLE = (5.0, 3.0, 50.0), (2.0, 1.625, 30.0)
#: The rows over which the spread and the serial correlation are remembered.
MEMORY = 1000


@dataclass
class Alarm:
    """Losses are in units of the limit. The fields are part of the stored format."""

    since_row: int | None = None
    fast: float = 0.0
    slow: float = 0.0
    bet: float = 0.0
    gross: float = 0.0
    double: float = 0.0
    # Running moments of the losses.
    seen: int = 0
    mean: float = 1.0
    variance: float = 0.0
    lagged: float = 0.0
    previous: float = 0.0
    # What the tests assume of losses at the limit, and how many rows had been seen when that was set.
    null_variance: float = 0.0
    correlation: float = 0.0
    assumed_at: int = 0

    def watch(self, losses: Floats, limit: float, first_row: int) -> None:
        """While the alarm is on it learns nothing, so a bad stretch never comes to look usual."""
        for row, loss in enumerate(np.clip(losses / limit, -1e100, 1e100).tolist(), first_row):
            if self.since_row is not None:
                return
            if self._rings(loss):
                self.since_row = row

    def acknowledge(self) -> None:
        if self.since_row is not None:
            self.since_row = None
            self.fast = self.slow = self.bet = self.gross = self.double = 0.0

    def _rings(self, loss: float) -> bool:
        self.seen = seen = self.seen + 1
        # A young monitor knows little, and so assumes a wide spread and some correlation.
        doubt = (10 / seen) ** 2
        scale = math.sqrt(self.null_variance * (1 + 30 / seen) + doubt)
        correlation = min(max(self.correlation + 1.25 / math.sqrt(seen), 0.0), 0.97)
        # Correlated rows each hold less evidence.
        weight = (1 - correlation) / (1 + correlation)
        excess = min((loss - 1) / scale, CAP)
        self.fast = max(0.0, self.fast + weight * (excess - FAST[0]))
        self.slow = max(0.0, self.slow + weight * (excess - SLOW[0]))
        self.bet = max(0.0, self.bet + weight * math.log1p(STAKE * (max(loss, 0.0) - 1)))
        self.gross = max(0.0, self.gross + min(loss, GROSS[0]) - GROSS[1])
        self.double = max(0.0, self.double + min(loss, DOUBLE[0]) - DOUBLE[1])
        self._learn(min(max(loss - self.mean, -10 * scale), 10 * scale), doubt)
        learnt = self.fast > FAST[1] or self.slow > SLOW[1] or self.bet > WINNINGS
        return learnt or self.gross > GROSS[2] or self.double > DOUBLE[2]

    def _learn(self, surprise: float, doubt: float) -> None:
        share = 1 / min(self.seen, MEMORY)
        self.mean += share * surprise
        self.variance = (1 - share) * (self.variance + share * surprise * surprise)
        self.lagged = (1 - share) * self.lagged + share * surprise * self.previous
        self.previous = (1 - share) * surprise
        # A rise under test must not widen its own yardstick.
        if self.fast == 0 or self.seen >= 1.05 * self.assumed_at:
            # Losses far below the limit would spread more at it, and those above it less.
            variance = self.variance + min(self.mean - 1, 0.0) ** 2 / 4
            self.null_variance = variance / max(self.mean, 1.0) ** 2
            self.correlation, self.assumed_at = self.lagged / (variance + doubt), self.seen
