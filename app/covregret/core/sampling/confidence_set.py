"""The model confidence set of Hansen, Lunde and Nason (2011), by the range statistic and a circular block bootstrap."""

import math

import numpy as np

from covregret.core.arrays import Floats
from covregret.core.losses import LONG_ROUND_OFF

#: Enough to put a p-value near 0.05 within about 0.01.
RESAMPLES = 2000
#: A long log gets longer blocks, so that the time does not grow with it.
MOST_BLOCKS = 1000
#: With fewer blocks, the resamples would hardly differ.
FEWEST_BLOCKS = 4
#: The block length assumes a correlation in this range: rows known to be serial need blocks, and at 1 it has no end.
LOWEST_CORRELATION, HIGHEST_CORRELATION = 0.3, 0.95
#: Keeps two policies with no loss at all from dividing by zero.
LEAST_NOISE = 1e-300


def block_length(n: int, autocorrelation: float | None) -> int:
    """1 for independent rows. Otherwise twice the AR(1) plug-in length, since short blocks understate the variance."""
    if autocorrelation is None:
        return 1
    correlation = min(max(autocorrelation, LOWEST_CORRELATION), HIGHEST_CORRELATION)
    length = 2 * (2 * correlation / (1 - correlation**2)) ** (2 / 3) * (1.5 * n) ** (1 / 3)
    return max(1, min(round(length), n // FEWEST_BLOCKS))


def _resampled_errors(losses: Floats, length: int, generator: np.random.Generator) -> tuple[Floats, Floats]:
    """Each policy's error in the mean in each resample, k x RESAMPLES; and each resample's factor for few blocks."""
    n = losses.shape[1]
    length = max(length, -(-n // MOST_BLOCKS))
    centred = losses - losses.mean(axis=1, keepdims=True)
    running = np.cumsum(np.hstack([np.zeros((len(losses), 1)), centred, centred[:, : length - 1]]), axis=1)
    starts = generator.integers(n, size=(RESAMPLES, n // length))
    scale = math.sqrt((n - length) * (n // length) * length)
    errors = np.array([(sums[length:] - sums[:-length])[starts].sum(axis=1) for sums in running]) / scale
    # The variances are estimates too: this is to the bootstrap what Student's t is to the normal.
    degrees = n / length - 1
    return errors, np.sqrt(degrees / generator.chisquare(degrees, RESAMPLES))


def p_values(losses: Floats, length: int, seed: int, round_off: Floats | float = 0.0) -> Floats:
    """For k x n losses, each against the best policy's: the level down to which each policy stays in the set."""
    k, n = losses.shape
    own_noise = round_off + LONG_ROUND_OFF * np.abs(losses).max(axis=1) + LEAST_NOISE
    noise = np.maximum.outer(own_noise, own_noise)
    errors, factors = _resampled_errors(losses, length, np.random.default_rng(seed))
    means = losses.mean(axis=1)
    gaps = means[:, None] - means
    spreads = np.array([np.sqrt(np.square(errors - own).mean(axis=1)) for own in errors]).clip(noise)
    statistics = np.where(np.abs(gaps) > noise, gaps / spreads, 0)

    left, removed = list(range(k)), []
    while len(left) > 1:
        worst = statistics[np.ix_(left, left)].max(axis=1)
        removed.append((left.pop(int(worst.argmax())), float(worst.max())))
    # Built up from the last two policies, so that each pair is resampled once.
    found, ranges = np.ones(k), np.zeros(RESAMPLES)
    for policy, statistic in reversed(removed):
        ranges = np.maximum(ranges, (np.abs(errors[left] - errors[policy]) / spreads[policy, left, None]).max(axis=0))
        # Even a policy that loses in every row would do so by chance this often.
        found[policy] = max(float(np.mean(ranges * factors >= statistic)), 2.0 ** (1 - n))
        left.append(policy)
    order = [policy for policy, _ in removed]
    found[order] = np.maximum.accumulate(found[order])
    return found
