"""Figures in words. All that people read shows a loss as a positive amount, which `as_loss` makes of a regret."""

import math
import re
from dataclasses import dataclass
from typing import overload

from covregret.presentation.estimate import Estimate
from covregret.text import counted, shown

#: A figure that is this small a share of those beside it is round-off, and is shown as 0.
ROUND_OFF = 1e-9
#: From this amount on, money is shown without its cents.
WHOLE_MONEY = 100
#: Two decisions that differ by a smaller share of their size differ only by a solver's tolerance.
SAME_DECISION = 1e-8


@overload
def as_loss(regret: Estimate) -> Estimate: ...


@overload
def as_loss(regret: Estimate | None) -> Estimate | None: ...


def as_loss(regret: Estimate | None) -> Estimate | None:
    if regret is None:
        return None
    low, high = regret.interval
    return Estimate(estimate=0.0 - regret.estimate, std_error=regret.std_error, interval=(0.0 - high, 0.0 - low))


def negated(value: float | None) -> float | None:
    return None if value is None else 0.0 - value


def cleaned(value: float, beside: float) -> float:
    """It must be tiny in itself too, since beside a prohibitive cost a real amount is a tiny share."""
    return 0.0 if abs(value) < ROUND_OFF * min(1.0, abs(beside)) else value


def told_apart(*amounts: float) -> list[str]:
    """With the usual four digits, or as many as show two of their difference, which may be the whole advice."""
    size, gap = max(map(abs, amounts)), max(amounts) - min(amounts)
    needed = math.floor(math.log10(size)) - math.floor(math.log10(gap)) + 2 if gap > SAME_DECISION * size else 0
    return [shown(amount, max(4, needed)) for amount in amounts]


def percent(share: float) -> str:
    if 0 < abs(share) < 0.0005:
        return "under 0.1%" if share > 0 else "0.0%"
    return f"{share + 0.0:,.1%}"


def named(name: object) -> str:
    return f"“{name}”"


def without_intervals(sentence: str) -> str:
    return re.sub(r" \([\d.]+% interval [^()]*\)", "", sentence)


@dataclass(frozen=True)
class Words:
    """How one reply writes its figures."""

    confidence: float = 0.95
    #: Nothing was sampled.
    exact: bool = False
    currency: str | None = None
    period: str = "period"
    #: The number of periods. None for a distribution, which has no total.
    rows: int | None = None

    @property
    def level(self) -> str:
        return f"{100 * self.confidence:g}% interval"

    @property
    def per_period(self) -> str:
        return f"per {self.period}"

    def periods(self, count: int) -> str:
        return counted(count, self.period)

    def money(self, value: float | None) -> str:
        if value is None or not self.currency:
            return shown(value)
        size = abs(value)
        digits = shown(size) if size < 1 else f"{size:,.2f}" if size < WHOLE_MONEY else shown(size, 3)
        amount = f"{digits} {self.currency}" if self.currency[0].isalpha() else f"{self.currency}{digits}"
        return f"-{amount}" if value < 0 else amount

    def axis(self, what: str) -> str:
        return f"{what} ({self.currency})" if self.currency else what

    def span(self, figure: Estimate | None) -> str:
        if figure is None:
            return ""
        low, high = figure.interval
        if low == high:
            return "exact" if self.exact else "no spread seen"
        start, end = (self.money(cleaned(each, high - low)) for each in (low, high))
        return f"{start.removesuffix(f' {self.currency}')} to {end}"

    def lead(self, gain: Estimate) -> str:
        """For a gain of either sign: "12 per week behind (95% interval 40 behind to 15 ahead)"."""

        def side(amount: float) -> str:
            return "behind" if amount < 0 else "ahead"

        ends = " to ".join(f"{self.money(abs(end))} {side(end)}" for end in gain.interval)
        interval = "" if gain.interval[0] == gain.interval[1] else f" ({self.level} {ends})"
        return f"{self.money(abs(gain.estimate))} {self.per_period} {side(gain.estimate)}{interval}"

    def rate(self, figure: Estimate) -> str:
        """Such as "€57.47 per week (95% interval €40.10 to €75.02)"."""
        interval = "" if figure.interval[0] == figure.interval[1] else f" ({self.level} {self.span(figure)})"
        return f"{self.money(figure.estimate)} {self.per_period}{interval}"
