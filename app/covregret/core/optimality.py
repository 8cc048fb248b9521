"""What an archive shows about the problem behind it, from a bounded sample of its rows."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats, Integers, largest, row_blocks, spread_rows
from covregret.core.losses import LONG_ROUND_OFF, is_unpaid
from covregret.core.moments import Moments

#: Every pair of sampled rows is compared, so the time goes with the square of this.
SAMPLE_ROWS = 128
#: The stretches of the log that each add their most suspect row to the sample.
SUSPECTS = 4
#: A violation counts from this share of the covariance, so rounding and small solver gaps pass at any cost level.
TOLERATED_SHARE = 0.01
#: As a share of the largest quantity: how close an interior-point solver comes to the true decision.
SOLVER_TRACE = 1e-9
#: A difference within that trace may be wrong by this many times itself.
TRACE_ERRORS = 4
#: A fit takes time in the cube of the columns, so none is tried on more than this.
WIDEST_AFFINE_FIT = 2000
#: A fit proves nothing unless it has this many more distinct decisions than parameters.
SPARE_DECISIONS = 8
#: A slope whose two triangles differ by less than this share is symmetric but for rounded decisions.
TOLERATED_ASYMMETRY = 3 * TOLERATED_SHARE
#: One row may miss a fit by this many times what the rows may miss it on average.
WORST_ROW_MISFIT = 3
#: A direction in which the costs vary by less than this share of the most is round-off, and is not fitted.
FLAT_DIRECTION = 1e-10
#: As a share of the largest quantity: decisions this close count as one that recurs.
SAME_DECISION = 1e-6
#: The search for an overlooked option reads about this many cells.
TEMPTATION_CELLS = 2**20


class Violation(NamedTuple):
    """Two rows, and how much the worst pair in the sample breaks a test."""

    row: int
    other: int
    amount: float


class AffineFit(NamedTuple):
    #: A symmetric slope is what minimising a quadratic gives.
    symmetric: bool


def _highest(scores: Floats) -> Integers:
    """The highest-scoring row in each of a few stretches of the log."""
    return np.array([rows.start + scores[rows].argmax() for rows in row_blocks(len(scores), SUSPECTS, len(scores))])


def _round_off(costs: Floats, moves: Floats, start: Floats) -> float:
    """The most by which the cost of any of these moves may be wrong."""
    # Decisions that are the same on paper may differ by a solver's trace, which proves nothing.
    sizes = np.abs(moves)
    errors = np.where(
        sizes <= SOLVER_TRACE * largest(start), TRACE_ERRORS * sizes, LONG_ROUND_OFF * (sizes + np.abs(start))
    )
    return largest(np.vecdot(np.abs(costs), errors))


class OptimalityChecks:
    """Tests of whether the logged decisions can have been the best ones, and for what kind of objective."""

    def __init__(self, moments: Moments) -> None:
        self.moments = moments
        self.rows = self._sample(SAMPLE_ROWS)
        best = moments.decisions[moments.drift.argmin()]
        costs, moves = moments.costs(self.rows), moments.decisions[self.rows]
        moves -= best
        products = costs @ moves.T
        #: What each row would gain with each other row's decision.
        self._gains = products.diagonal()[:, None] - products
        round_off = max(_round_off(costs[rows], moves[rows], best) for rows in row_blocks(*moves.shape))
        loss = float(np.abs(moments.losses_against(best)).mean())
        at_stake = loss if is_unpaid(moments.covariance, loss) else abs(moments.covariance)
        self.tolerance = TOLERATED_SHARE * at_stake + round_off

    def _sample(self, size: int) -> Integers:
        if self.moments.n <= size:
            return np.arange(self.moments.n)
        return np.union1d(spread_rows(self.moments.n, size), self.suspects)

    @cached_property
    def suspects(self) -> Integers:
        """The rows most likely to break a test, found from all n."""
        moments = self.moments
        against_best = moments.losses_against(moments.decisions[moments.drift.argmin()])
        extremes = [moments.drift.argmin(), moments.covariance_terms.argmin(), moments.covariance_terms.argmax()]
        return np.union1d(_highest(against_best), extremes)

    def temptations(self) -> Integers:
        """The rows where the costs whose decisions respond least went furthest: an option may have been overlooked."""
        rows = spread_rows(self.moments.n, max(SAMPLE_ROWS, TEMPTATION_CELLS // self.moments.d))
        costs, moves = self._centred(rows)
        responses = SOLVER_TRACE * (largest(moves) or 1) + moves.std(axis=0)
        stiffest = np.argsort(-np.ptp(costs, axis=0) / responses)[:2]
        return rows[[costs[:, stiffest[0]].argmax(), *costs[:, stiffest].argmin(axis=0)]]

    def _centred(self, rows: Integers) -> tuple[Floats, Floats]:
        moments = self.moments
        return moments.costs(rows) - moments.cost_mean, moments.decisions[rows] - moments.decision_mean

    def _worst(self, amounts: Floats) -> Violation | None:
        row, other = divmod(int(amounts.argmax()), len(amounts))
        amount = float(amounts[row, other])
        return Violation(int(self.rows[row]), int(self.rows[other]), amount) if amount > self.tolerance else None

    def never_changes(self) -> bool:
        """One decision throughout, while the costs vary."""
        moments = self.moments
        if (moments.decisions[self.rows] != moments.decisions[0]).any():
            return False
        return bool(np.ptp(moments.values, axis=0).any() and not np.ptp(moments.decisions, axis=0).any())

    def totals_vary(self) -> bool:
        """Whether the rows' decisions add up to different amounts, by more than rounding explains."""
        decisions = self.moments.decisions[self.rows]
        return bool(np.ptp(decisions.sum(axis=1)) > TOLERATED_SHARE * np.abs(decisions).sum(axis=1).mean())

    def against_monotone(self, sign: float = 1.0) -> Violation | None:
        """Decisions that are best for any objective have (ci - cj)'(zi - zj) <= 0."""
        gains = sign * self._gains
        return self._worst(gains + gains.T)

    @cached_property
    def against_linear(self) -> Violation | None:
        """Under a linear objective no row is served better by another row's decision."""
        return self._worst(self._gains)

    @cached_property
    def affine_fit(self) -> AffineFit | None:
        """Set where the decisions regress on the costs without error, over enough distinct decisions."""
        moments = self.moments
        sampled = moments.decisions[self.rows]
        if moments.d > WIDEST_AFFINE_FIT or np.array_equal(sampled, sampled * sampled):  # all zero or one
            return None
        costs, moves = self._centred(self.rows)
        products = costs @ moves.T
        symmetric = bool(np.linalg.norm(products - products.T) <= TOLERATED_ASYMMETRY * np.linalg.norm(products))
        # A wide fit takes O(d^3), so it is tried only where it could come from an optimisation.
        if moments.d > SAMPLE_ROWS // 2 and not symmetric:
            return None
        return AffineFit(symmetric) if self._is_affine() else None

    def _is_affine(self) -> bool:
        moments = self.moments
        rows = self._sample(max(SAMPLE_ROWS, 2 * moments.d + 2 * SPARE_DECISIONS))
        costs, moves = self._centred(rows)
        spread = np.sqrt((costs * costs).mean(axis=0))
        distinct = len({row.tobytes() for row in moves})
        if distinct < 2 + SPARE_DECISIONS:
            return False
        design = np.column_stack([costs / np.where(spread > 0, spread, 1), np.ones(len(rows))])
        slope, _, rank, _ = np.linalg.lstsq(design, moves, rcond=FLAT_DIRECTION)
        if distinct < rank + SPARE_DECISIONS:
            return False
        # Weighing by the costs' spread keeps a decision in small units from hiding its errors.
        errors = (moves - design @ slope) * np.sqrt(len(rows) / (len(rows) - rank))
        for weights in (1.0, spread):
            allowed = TOLERATED_SHARE**2 * np.square(moves * weights).sum(axis=1).mean()
            squares = np.square(errors * weights).sum(axis=1)
            if squares.mean() > allowed or squares.max() > WORST_ROW_MISFIT**2 * allowed:
                return False
        # The residual is the misfit times the mean cost, however small the misfit and in whichever rows it lies.
        fitted = moments.costs_times(slope[:-1] @ moments.cost_mean / np.where(spread > 0, spread, np.inf))
        misfit = moments.drift - moments.drift.mean() - fitted + fitted.mean()
        return bool(np.abs(misfit).mean() <= self.tolerance)

    def times_logged(self, row: int, enough: int) -> int:
        """How often a row's decision recurs, counting no further than `enough`."""
        moments, count = self.moments, 0
        decision = moments.decisions[row]
        alike = np.flatnonzero(moments.drift <= moments.drift[row] + self.tolerance)
        for block in row_blocks(len(alike), moments.d):
            distances = np.abs(moments.decisions[alike[block]] - decision).max(axis=1)
            count += int(np.count_nonzero(distances <= SAME_DECISION * largest(decision)))
            if count >= enough:
                break
        return min(count, enough)
