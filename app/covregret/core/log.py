"""The moments of a log of costs and decisions, in O(nd) time and with no full-size temporary."""

from collections.abc import Callable

import numpy as np

from covregret.core.arrays import Floats, Integers, row_blocks


def half_means(values: Floats) -> Floats:
    """Column means of the earlier and the later half of the rows, 2 x d."""
    cut = len(values) // 2
    weights = np.ones(len(values) - cut)
    return np.array([weights[:cut] @ values[:cut] / cut, weights @ values[cut:] / len(weights)])


class Log:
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
        row_terms, drifts, sums = np.empty(n), np.empty((3, n)), np.zeros((3, d))
        across = np.full(d, sign)
        for rows in row_blocks(n, d):
            # Centring first keeps the digits of costs that are large beside their spread.
            centred, moves = values[rows] - value_mean, decisions[rows] - decision_mean
            down = np.ones(len(moves))
            sums[0] += down @ centred
            sums[1] += down @ moves
            drifts[:, rows] = means @ moves.T
            centred *= moves
            sums[2] += down @ centred
            row_terms[rows] = centred @ across
        value_error, decision_error, products = sums / n

        self.cost_mean: Floats = sign * (value_mean + value_error)
        self.decision_mean: Floats = decision_mean + decision_error
        self.column_covariance: Floats = sign * (products - value_error * decision_error)
        self.covariance = float(self.column_covariance.sum())
        #: Each row's (c - mean c)'(z - mean z).
        self.covariance_terms: Floats = row_terms
        #: What each logged decision costs beyond the mean decision: at the mean cost, and at each half's mean cost.
        self.drift: Floats = drifts[0]
        self.half_drifts: Floats = drifts[1:]

    def costs(self, rows: Integers | slice) -> Floats:
        return self.sign * self.values[rows]

    def costs_times(self, vector: Floats) -> Floats:
        return self.values @ (self.sign * vector)

    def curvatures(self, quadratic: Callable[[Floats], Floats]) -> Floats:
        """Each row's z'Hz/2."""
        return quadratic(self.decisions)

    def losses_against(self, decision: Floats) -> Floats:
        """Each row's c'(z - decision)."""
        losses = self.costs_times(self.decision_mean - decision)
        losses += self.covariance_terms
        losses += self.drift
        return losses

    def half_choices(self) -> list[int]:
        """For each half, the row of that half whose decision is cheapest at its mean cost."""
        cut = self.n // 2
        return [int(self.half_drifts[0, :cut].argmin()), cut + int(self.half_drifts[1, cut:].argmin())]
