"""Tests after every row whether a mean loss is above its limit. docs/monitors.md explains and measures the method."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats


class Cusum(NamedTuple):
    """A running sum of each row's excess over `allowance`. It never falls below zero, and rings above `threshold`."""

    allowance: float
    threshold: float
    #: The most that one row counts for.
    cap: float

    def advanced(self, total: float, value: float, weight: float = 1.0) -> float:
        allowance, _, cap = self
        total += weight * ((cap if value > cap else value) - allowance)
        return total if total > 0 else 0.0


#: In standard deviations: FAST finds a large rise, and SLOW a small one. The cap keeps one skewed loss from ringing.
FAST = Cusum(allowance=0.5, threshold=17.0, cap=4.0)
SLOW = Cusum(allowance=0.1, threshold=70.0, cap=4.0)
#: The cap hides rare large losses, so a third sum bets this share on each row and adds up the log of its winnings.
STAKE = 0.01
BET = Cusum(allowance=0.0, threshold=12.0, cap=math.inf)
#: A clean step looks like correlation, which mutes those three. These two are in limits, and learn nothing.
GROSS = Cusum(allowance=3.0, threshold=50.0, cap=5.0)
DOUBLE = Cusum(allowance=1.625, threshold=30.0, cap=2.0)

#: The rows over which the spread and the serial correlation are remembered.
MEMORY = 1000
#: A young monitor knows little. After n rows it adds (DOUBTFUL_ROWS / n)^2 to the variance that it has seen,
#: multiplies that variance by 1 + UNCERTAIN_ROWS / n, and adds CORRELATION_ERRORS standard errors to the correlation.
DOUBTFUL_ROWS = 10
UNCERTAIN_ROWS = 30
CORRELATION_ERRORS = 1.25
#: At a correlation of 1, a row would hold no evidence at all.
HIGHEST_CORRELATION = 0.97
#: In standard deviations: one outlier moves the running moments no further than this.
LARGEST_SURPRISE = 10
#: While a rise is under test, the assumptions are renewed only when the rows have grown by this factor.
RENEWAL_GROWTH = 1.05
#: In limits. The square of such a loss still fits a float.
LARGEST_LOSS = 1e100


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
        for row, loss in enumerate(np.clip(losses / limit, -LARGEST_LOSS, LARGEST_LOSS).tolist(), first_row):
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
        doubt = (DOUBTFUL_ROWS / seen) ** 2
        scale = math.sqrt(self.null_variance * (1 + UNCERTAIN_ROWS / seen) + doubt)
        correlation = min(max(self.correlation + CORRELATION_ERRORS / math.sqrt(seen), 0.0), HIGHEST_CORRELATION)
        # Correlated rows each hold less evidence.
        weight = (1 - correlation) / (1 + correlation)
        excess = (loss - 1) / scale
        self.fast = FAST.advanced(self.fast, excess, weight)
        self.slow = SLOW.advanced(self.slow, excess, weight)
        self.bet = BET.advanced(self.bet, math.log1p(STAKE * (max(loss, 0.0) - 1)), weight)
        self.gross = GROSS.advanced(self.gross, loss)
        self.double = DOUBLE.advanced(self.double, loss)
        self._learn(min(max(loss - self.mean, -LARGEST_SURPRISE * scale), LARGEST_SURPRISE * scale), doubt)
        return (
            self.fast > FAST.threshold
            or self.slow > SLOW.threshold
            or self.bet > BET.threshold
            or self.gross > GROSS.threshold
            or self.double > DOUBLE.threshold
        )

    def _learn(self, surprise: float, doubt: float) -> None:
        share = 1 / min(self.seen, MEMORY)
        self.mean += share * surprise
        self.variance = (1 - share) * (self.variance + share * surprise * surprise)
        self.lagged = (1 - share) * self.lagged + share * surprise * self.previous
        self.previous = (1 - share) * surprise
        # A rise that is under test must not widen the spread against which it is judged.
        if self.fast == 0 or self.seen >= RENEWAL_GROWTH * self.assumed_at:
            # Losses far below the limit would spread more at it, and those above it less.
            variance = self.variance + min(self.mean - 1, 0.0) ** 2 / 4
            self.null_variance = variance / max(self.mean, 1.0) ** 2
            self.correlation, self.assumed_at = self.lagged / (variance + doubt), self.seen
