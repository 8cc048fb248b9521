"""Intervals for a mean of per-row terms. docs/method.md explains each method."""

import math
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from covregret.core.arrays import Floats
from covregret.core.losses import ROUND_OFF

Method = Literal["iid", "serial", "clt"]
Choice = Literal["auto", "iid", "serial", "clt"]

# Each series is tested twice and there are up to four, so one test's level must be low.
SERIAL_TEST_LEVEL = 0.002
#: Fewer rows cannot show serial correlation.
FEWEST_ROWS_TO_TEST = 16
#: A longer series is summed in batches first, to save time.
MOST_COSINE_ROWS = 1024
#: Quicker cosines than this miss a part of the long-run variance: over 8% of it for an AR(1).
STRETCHES_PER_COSINE = 3
#: Fewer degrees of freedom would give an interval too wide to use.
FEWEST_COSINES = 4
#: Lazarus, Lewis, Stock and Watson (2018) take this many cosines times n^(2/3).
COSINE_FACTOR = 0.4
#: A smaller correction for skewness changes nothing, and its formula would divide by almost zero.
LEAST_SKEW = 1e-6


class Interval(NamedTuple):
    estimate: float
    std_error: float
    low: float
    high: float

    @classmethod
    def exact(cls, value: float) -> "Interval":
        return cls(value, 0.0, value, value)

    def widened(self, shift: float) -> "Interval":
        """Also covers the same interval moved by `shift`."""
        return Interval(self.estimate, self.std_error, self.low + min(shift, 0.0), self.high + max(shift, 0.0))

    def reaching(self, value: float) -> "Interval":
        return Interval(self.estimate, self.std_error, min(self.low, value), max(self.high, value))

    def at_most_zero(self) -> "Interval":
        return Interval(self.estimate, self.std_error, self.low, min(self.high, max(self.estimate, 0.0)))

    def at_least_zero(self) -> "Interval":
        return Interval(self.estimate, self.std_error, max(self.low, min(self.estimate, 0.0)), self.high)

    def plus(self, constant: float) -> "Interval":
        return Interval(self.estimate + constant, self.std_error, self.low + constant, self.high + constant)

    def times(self, factor: float) -> "Interval":
        low, high = sorted((self.low * factor, self.high * factor))
        return Interval(self.estimate * factor, self.std_error * abs(factor), low, high)


def student_quantile(confidence: float, degrees: float) -> float:
    return -float(special.stdtrit(degrees, (1 - confidence) / 2))


def skewed_reach(quantile: float, skewness: float, n: float) -> tuple[float, float]:
    """Standard errors below and above the estimate: Hall's (1992) correction, used only to widen."""
    a = abs(skewness) / (3 * math.sqrt(n))
    if a < LEAST_SKEW:
        return quantile, quantile
    far = max(quantile, (1 - math.cbrt(1 - 3 * a * (quantile + a / 2))) / a)
    return (quantile, far) if skewness > 0 else (far, quantile)


def stretch_length(autocorrelation: float) -> float:
    """How many rows of an AR(1) tell as much about its mean as one independent row."""
    return (1 + autocorrelation) / (1 - autocorrelation) if autocorrelation > 0 else 1.0


@lru_cache(maxsize=16)
def cosines(n: int) -> Floats:
    """Slow waves of length 1 as columns, the slowest first."""
    waves = np.arange(1, max(1, round(COSINE_FACTOR * n ** (2 / 3))) + 1)
    return math.sqrt(2 / n) * np.cos(np.outer(np.arange(n) + 0.5, waves * math.pi / n))


def _cosine_variances(standard: Floats, autocorrelations: list[float]) -> tuple[list[float], list[int]]:
    """The equal-weighted-cosine long-run variance of each series, and its degrees of freedom."""
    count, n = standard.shape
    # Sums of neighbours have the same long-run variance, and are quicker to transform.
    batch = -(-n // MOST_COSINE_ROWS)
    if batch > 1:
        standard = standard[:, : n - n % batch].reshape(count, -1, batch).sum(axis=2) / math.sqrt(batch)
    slow = [
        waves[: max(FEWEST_COSINES, round(n / stretch_length(autocorrelation) / STRETCHES_PER_COSINE))]
        for waves, autocorrelation in zip(standard @ cosines(standard.shape[1]), autocorrelations, strict=True)
    ]
    return [float(waves @ waves) / len(waves) for waves in slow], [len(waves) for waves in slow]


class SamplingError:
    """The sampling error of k means, from their k x n influence terms. The terms are overwritten.

    A series whose spread is at most `noise` is round-off, and counts as constant.
    """

    def __init__(self, terms: Floats, confidence: float, choice: Choice, noise: Floats | float = 0.0) -> None:
        self.n = n = terms.shape[1]
        means = terms.sum(axis=1) / n
        terms -= means[:, None]
        # Centring a constant leaves the mean's round-off in every row, which would pass for a perfect correlation.
        noise = np.maximum(noise, ROUND_OFF * np.abs(means))
        deviations = np.sqrt(np.vecdot(terms, terms) / (n - 1))
        terms *= (1 / np.where(deviations > noise, deviations, np.inf))[:, None]
        #: Each series with mean 0 and variance 1, or all zero if it is constant.
        self.standard = terms
        autocorrelations = (np.vecdot(terms[:, 1:], terms[:, :-1]) / (n - 1)).tolist()
        #: The largest correlation of a series with itself one row earlier.
        self.autocorrelation: float = max(autocorrelations)
        self.method: Method = "iid" if choice == "auto" else choice
        self._inflation, degrees = [1.0] * len(terms), [n - 1] * len(terms)
        if choice == "serial" or (choice == "auto" and n >= FEWEST_ROWS_TO_TEST):
            long_run, waves = _cosine_variances(terms, autocorrelations)
            if choice == "serial" or self._is_serial(long_run, waves):
                self.method, self._inflation, degrees = "serial", long_run, waves
        self._deviations: list[float] = deviations.tolist()
        if self.method == "clt":
            self._quantiles = [-float(special.ndtri((1 - confidence) / 2))] * len(terms)
            self._skewness = [0.0] * len(terms)
        else:
            self._quantiles = [student_quantile(confidence, own) for own in degrees]
            self._skewness = [float((series * series) @ series) / n for series in terms]

    def _is_serial(self, long_run: list[float], waves: list[int]) -> bool:
        neighbours = special.ndtr(-self.autocorrelation * math.sqrt(self.n))
        slow_swings = special.chdtrc(waves, np.multiply(long_run, waves)).min()
        return bool(min(neighbours, slow_swings) < SERIAL_TEST_LEVEL)

    def figure(self, series: int, estimate: float) -> Interval:
        """The interval around `estimate`, whose terms are the series at that place."""
        inflation = self._inflation[series]
        error = self._deviations[series] * math.sqrt(inflation / self.n)
        below, above = skewed_reach(self._quantiles[series], self._skewness[series], self.n / max(1.0, inflation))
        return Interval(estimate, error, estimate - below * error, estimate + above * error)
