"""A finite-sample bound on the covariance's sampling error."""

import math
from bisect import bisect_left

#: A float cannot count further.
MOST_ROWS = 2**53


def covariance_deviation(n: int, reach: float, confidence: float) -> float:
    """Hoeffding for the U-statistic with kernel (ci - cj)'(zi - zj)/2 in [-reach, 0], plus the divisor's bias."""
    return reach * (math.sqrt(math.log(2 / (1 - confidence)) / (2 * (n // 2))) + 1 / n)


def rows_needed(tolerance: float, reach: float, confidence: float) -> int | None:
    """The least n whose deviation is within `tolerance`; None if it is past counting."""
    counts = range(2, MOST_ROWS)
    found = bisect_left(counts, True, key=lambda n: covariance_deviation(n, reach, confidence) <= tolerance)
    return counts[found] if found < len(counts) else None
