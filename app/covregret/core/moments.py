"""The moments of a log of costs and decisions, in O(nd) time and with no full-size temporary."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from covregret.core.arrays import Floats, Integers, row_blocks, spread_rows
from covregret.core.losses import is_unpaid, loss_noise, row_losses, thriftiest

#: The rows that show how large the costs are that get paid.
NOISE_ROWS = 32
#: The costs at which the logged decisions are priced: the mean of all rows, and of each half.
AT_MEAN, AT_EARLIER_MEAN, AT_LATER_MEAN = range(3)


def half_means(values: Floats) -> Floats:
    """Column means of the earlier and the later half of the rows, 2 x d."""
    cut = len(values) // 2
    weights = np.ones(len(values) - cut)
    return np.array([weights[:cut] @ values[:cut] / cut, weights @ values[cut:] / len(weights)])


class Moments:
    """n x d `values` as sent, and their decisions. Costs are `sign * values`; all moments are of the costs.

    `level` is a part of the costs that every decision pays alike, and that was taken out to keep the other digits.
    """

    def __init__(self, values: Floats, decisions: Floats, sign: float = 1.0, level: Floats | float = 0.0) -> None:
        self.values, self.decisions, self.sign, self.level = values, decisions, sign, level
        self.n, self.d = n, d = values.shape
        #: The rows that the moments are of.
        self.rows = n
        self.half_weights = np.array([n // 2, n - n // 2]) / n
        value_halves = half_means(values)
        self.half_costs = sign * value_halves
        self.half_decisions = half_means(decisions)
        value_mean = self.half_weights @ value_halves
        decision_mean = self.half_weights @ self.half_decisions

        means = np.vstack([sign * value_mean, self.half_costs])
        row_terms, drifts = np.empty(n), np.empty((len(means), n))
        sums = np.zeros((3, d))
        value_sums, decision_sums, product_sums = sums
        across = np.full(d, sign)
        for rows in row_blocks(n, d):
            # Centring first keeps the digits of costs that are large beside their spread.
            centred, moves = values[rows] - value_mean, decisions[rows] - decision_mean
            down = np.ones(len(moves))
            value_sums += down @ centred
            decision_sums += down @ moves
            drifts[:, rows] = means @ moves.T
            centred *= moves
            product_sums += down @ centred
            row_terms[rows] = centred @ across
        value_error, decision_error, products = sums / n

        self.cost_mean: Floats = sign * (value_mean + value_error)
        self.decision_mean: Floats = decision_mean + decision_error
        self.column_covariance: Floats = sign * (products - value_error * decision_error)
        self.covariance = float(self.column_covariance.sum())
        #: Each row's (c - mean c)'(z - mean z).
        self.covariance_terms: Floats = row_terms
        self._means, self._drifts_from_mean = means, drifts
        self._last_losses: tuple[Floats, Floats] | None = None

    @cached_property
    def _drifts(self) -> Floats:
        """What each logged decision costs, less a constant: at the mean cost, and at each half's mean cost."""
        drifts = self._drifts_from_mean
        best = drifts[AT_MEAN].argmin()
        if is_unpaid(drifts[AT_MEAN, best], np.abs(self.losses_against(self.decisions[best])).mean()):
            # The mean decision pays a huge cost that the best ones avoid, whose round-off hides their differences.
            start = thriftiest(self.decisions, self.cost_mean)
            for rows in row_blocks(self.n, self.d):
                drifts[:, rows] = self._means @ (self.decisions[rows] - start).T
        return drifts

    @property
    def drift(self) -> Floats:
        """What each logged decision costs at the mean cost, less a constant."""
        return np.asarray(self._drifts[AT_MEAN])

    def costs(self, rows: Integers | slice) -> Floats:
        return self.sign * self.values[rows]

    def costs_times(self, vector: Floats) -> Floats:
        return self.values @ (self.sign * vector)

    def curvatures(self, quadratic: Callable[[Floats], Floats]) -> Floats:
        """Each row's z'Hz/2."""
        return quadratic(self.decisions)

    def losses_against(self, decision: Floats) -> Floats:
        """Each row's c'(z - decision), read-only. The last answer is kept, as one decision is asked about often."""
        if self._last_losses is None or not np.array_equal(decision, self._last_losses[0]):
            losses = row_losses(self.values, self.decisions, decision)
            losses *= self.sign
            losses.flags.writeable = False
            self._last_losses = decision.copy(), losses
        return self._last_losses[1]

    def mean_loss(self, decision: Floats) -> float:
        return float(self.losses_against(decision).mean())

    def loss_noise(self, decision: Floats) -> float:
        """A loss against `decision` of up to this size cannot be told from none."""
        losses = self.losses_against(decision)
        rows = np.append(spread_rows(self.n, NOISE_ROWS), [losses.argmin(), losses.argmax()])
        return loss_noise(self.values[rows], self.decisions[rows], decision)

    def hindsight_cost(self, quadratic: Callable[[Floats], Floats]) -> float | None:
        """The mean objective of the logged decisions; None where it cannot be known."""
        linear = self.mean_loss(np.zeros(self.d)) + float(np.sum(self.level * self.decision_mean))
        return linear + float(self.curvatures(quadratic).mean())

    def half_choices(self) -> list[int]:
        """For each half, the row of that half whose decision is cheapest at its mean cost."""
        cut = self.n // 2
        return [
            int(self._drifts[AT_EARLIER_MEAN, :cut].argmin()),
            cut + int(self._drifts[AT_LATER_MEAN, cut:].argmin()),
        ]
