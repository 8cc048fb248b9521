"""Tests after every row whether a mean loss is above its limit. docs/monitors.md explains and measures the method.

It bets against the limit: a mixture of Shiryaev-Roberts e-detectors (Shin, Ramdas and Rinaldo). A loss is never
negative, so while its mean given the past is within the limit no bet can expect to gain, whatever its distribution.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covregret.core.arrays import Floats

#: The share of its wealth that each bet puts on a row. Small stakes find rare large losses, large ones steady ones.
STAKES = (0.005, 0.05, 0.25, 0.6, 0.95)
#: Each row hands every bet 1, so n independent rows bring their mean wealth here with a chance of at most n / this.
RINGING_WEALTH = 300_000
#: Without this fading, the handouts alone would in the end ring a loss that stays exactly at the limit.
KEPT = 1 - 3 / RINGING_WEALTH
#: No row multiplies a bet by more, so an outlier cannot ring. Losses are learnt up to as many limits.
LARGEST_GAIN = 10.0

#: A bet of everything, which is not discounted for correlation, finds a plain breach. It pays a fee on each row, and
#: is kept as a logarithm. These two are such that 12 rows at ten times the limit ring, as do 30 at three times.
BREACH_FEE, RINGING_BREACH = 0.3, 23.9
#: Losses that swing make such runs by chance, so they need twice the breach. They have over this variance, and a
#: correlation that is so many standard errors above this one.
SWINGING_VARIANCE, SWINGING_ERRORS, SWINGING_CORRELATION = 0.5, 3, 0.3

#: The rows over which the serial correlation is remembered.
MEMORY = 1000
#: After n rows the correlation seen counts for n / (n + UNSURE_ROWS), and (YOUNG_ROWS / n)^2 is added to it.
UNSURE_ROWS, YOUNG_ROWS = 30, 8
#: While the middle bet holds more than this a rise may have begun, and what is assumed waits for the rows to double.
CALM_WEALTH, MIDDLE_BET = 10, len(STAKES) // 2
#: At a correlation of 1, a row would hold no evidence at all.
HIGHEST_CORRELATION = 0.97
#: Correlation r makes a sum vary 1 + 2r / (1 - r) times as much. Rare large losses cluster more than r shows: 5, not 2.
CLUSTERING = 5
#: Ripples of less variance than this are too small to ring, so their correlation need not mute the bets.
SLIGHT_VARIANCE = 0.001
#: In limits. It keeps the quotient finite.
LARGEST_LOSS = 1e100

_NO_WEALTH = (0.0,) * len(STAKES)


@dataclass
class Alarm:
    """Losses are in units of the limit. The fields are part of the stored format."""

    since_row: int | None = None
    #: Of the bet at each stake.
    wealth: tuple[float, ...] = _NO_WEALTH
    breach: float = 0.0
    # Running moments of the losses.
    seen: int = 0
    mean: float = 1.0
    variance: float = 0.0
    lagged: float = 0.0
    previous: float = 0.0
    # What those showed at the last calm row, and how many rows had been seen then.
    correlation: float = 0.0
    swinging: bool = False
    assumed_at: int = 0

    @classmethod
    def restored(cls, stored: dict[str, Any]) -> "Alarm":
        """From `asdict` of an alarm of any stored format."""
        if "wealth" in stored:
            return replace(cls(**stored), wealth=tuple(stored["wealth"]))
        # Format 1 had five sums, which rang at these divisors. Each hands its progress to the bet most like it.
        progress = stored["bet"] / 12, 0, stored["slow"] / 70, stored["fast"] / 17, 0
        # Its moments were of losses of any size and sign.
        scale = LARGEST_GAIN**2 / max(4 * stored["variance"], LARGEST_GAIN**2)
        return cls(
            since_row=stored["since_row"],
            wealth=tuple(RINGING_WEALTH ** min(share, 1.0) - 1 for share in progress),
            breach=RINGING_BREACH * min(max(stored["gross"] / 50, stored["double"] / 30), 1.0),
            seen=stored["seen"],
            mean=min(max(stored["mean"], 0.0), LARGEST_GAIN),
            variance=scale * stored["variance"],
            lagged=scale * stored["lagged"],
            correlation=stored["correlation"],
            assumed_at=stored["assumed_at"],
        )

    def watch(self, losses: Floats, limit: float, first_row: int) -> None:
        """While the alarm is on it learns nothing, so a bad stretch never comes to look usual."""
        for row, loss in enumerate(np.clip(losses / limit, 0.0, LARGEST_LOSS).tolist(), first_row):
            if self.since_row is not None:
                return
            if self._rings(loss):
                self.since_row = row

    def acknowledge(self) -> None:
        if self.since_row is not None:
            self.since_row, self.wealth, self.breach = None, _NO_WEALTH, 0.0
            # The rise that rang looks like correlation, which would mute the bets on the next one.
            self.lagged, self.previous = self.correlation * self.variance, 0.0

    def _rings(self, loss: float) -> bool:
        self.seen += 1
        weight, excess = self._weight(), loss - 1
        wealth = []
        for held, stake in zip(self.wealth, STAKES, strict=False):
            gain = 1 + stake * excess
            wealth.append((KEPT * held + 1) * (gain if gain < LARGEST_GAIN else LARGEST_GAIN) ** weight)
        self.wealth = tuple(wealth)
        capped = loss if loss < LARGEST_GAIN else LARGEST_GAIN
        breach = self.breach + math.log(capped) - BREACH_FEE if capped else 0.0
        self.breach = breach if breach > 0 else 0.0
        self._learn(capped)
        return sum(wealth) > len(STAKES) * RINGING_WEALTH or breach > RINGING_BREACH * (2 if self.swinging else 1)

    def _weight(self) -> float:
        """Correlated rows each hold less evidence."""
        correlation = self.correlation * self.seen / (self.seen + UNSURE_ROWS) + (YOUNG_ROWS / self.seen) ** 2
        if correlation <= 0:
            return 1.0
        correlation = correlation if correlation < HIGHEST_CORRELATION else HIGHEST_CORRELATION
        return 1 / (1 + CLUSTERING * correlation / (1 - correlation))

    def _learn(self, loss: float) -> None:
        rows = self.seen if self.seen < MEMORY else MEMORY
        share, surprise = 1 / rows, loss - self.mean
        self.mean += share * surprise
        self.variance = (1 - share) * (self.variance + share * surprise * surprise)
        self.lagged = (1 - share) * self.lagged + share * surprise * self.previous
        self.previous = (1 - share) * surprise
        # A rise looks like correlation, so only a calm row renews what is assumed.
        due = self.wealth[MIDDLE_BET] < CALM_WEALTH or self.seen >= 2 * self.assumed_at
        if due and loss <= 1 and not self.breach:
            self.assumed_at = self.seen
            # Losses far below the limit would spread more at it.
            room = (1 - self.mean) ** 2 / 4 if self.mean < 1 else 0.0
            self.correlation = self.lagged / (self.variance + room + SLIGHT_VARIANCE)
            self.swinging = (
                self.variance > SWINGING_VARIANCE
                and self.correlation - SWINGING_ERRORS / math.sqrt(rows) > SWINGING_CORRELATION
            )
