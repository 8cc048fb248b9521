"""regret = covariance + residual, each with its interval."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats, largest
from covregret.core.losses import SOLVER_ERROR, is_unpaid
from covregret.core.moments import Moments
from covregret.core.sampling.intervals import Choice, Interval, SamplingError

#: Decisions that nearly tie differ by a small part of the typical loss, never by this many times it.
NO_NEAR_TIE = 10
#: The place of each figure's series in a SamplingError.
COVARIANCE, REGRET, RESIDUAL, OBJECTIVE_REGRET = range(4)


class QuadraticTerm(NamedTuple):
    """z'Hz/2 at each logged decision, at the decision at the mean, and at each half's decision."""

    rows: Floats
    at_mean: float
    halves: Floats


@dataclass(frozen=True)
class ActingOnMean:
    """The decision at the mean cost, and what is known of how it moves with that mean."""

    decision: Floats
    #: The decisions that each half of the rows would have chosen, 2 x d.
    halves: Floats | None = None
    #: The Jacobian of the decision, times the mean cost. Zero for a linear objective.
    response: Floats | None = None
    quadratic: QuadraticTerm | None = None
    linear: bool = False


@dataclass(frozen=True)
class Decomposition:
    covariance: Interval
    residual: Interval | None = None
    regret: Interval | None = None
    objective_regret: Interval | None = None

    def as_affine(self, *, quadratic: bool = True) -> "Decomposition":
        """An affine rule has no residual. Where it minimises a quadratic, the objective loses half the covariance."""
        covariance = self.covariance
        return Decomposition(covariance, Interval.exact(0.0), covariance, covariance.times(0.5) if quadratic else None)

    def with_known_signs(self, *, linear: bool) -> "Decomposition":
        """Clips the intervals to the signs that optimal decisions must give."""
        return Decomposition(
            self.covariance.at_most_zero(),
            self.residual.at_least_zero() if linear and self.residual else self.residual,
            self.regret.at_most_zero() if linear and self.regret else self.regret,
            self.objective_regret and self.objective_regret.at_most_zero(),
        )


def _column_biases(moments: Moments) -> Floats:
    """What centring on the sample's own means took from each column's covariance, judged from the two halves."""
    return np.asarray(
        (moments.half_costs[0] - moments.half_costs[1]) * (moments.half_decisions[0] - moments.half_decisions[1]) / 4
    )


def _cross_fit(moments: Moments, acting: ActingOnMean, halves: Floats, losses: Floats) -> tuple[float, float]:
    """How the regret and the objective regret move when each half's choice is scored on the other half."""
    linear = np.vecdot(moments.half_costs, acting.decision - halves[::-1])
    whole = linear + (acting.quadratic.at_mean - acting.quadratic.halves[::-1] if acting.quadratic else 0)
    # A half that never saw a lane closed may choose it. All the rows together rule it out, so it is no rival.
    weights = moments.half_weights * (-whole <= NO_NEAR_TIE * np.sqrt(losses @ losses / moments.n))
    weights /= weights.sum() or 1
    return float(weights @ linear), float(weights @ whole)


def covariance_alone(moments: Moments, confidence: float, choice: Choice) -> tuple[Decomposition, SamplingError]:
    error = SamplingError(moments.covariance_terms[None].copy(), confidence, choice)
    covariance = error.figure(COVARIANCE, moments.covariance)
    if choice != "clt":
        covariance = covariance.widened(float(_column_biases(moments).sum()))
    return Decomposition(covariance), error


def _influence_terms(moments: Moments, acting: ActingOnMean) -> tuple[Floats, Floats]:
    """What each row adds to each figure, and each row's loss in as much of the objective as is known."""
    losses = moments.losses_against(acting.decision)
    last = OBJECTIVE_REGRET if acting.quadratic else RESIDUAL
    terms = np.empty((last + 1, moments.n))
    terms[COVARIANCE], terms[REGRET] = moments.covariance_terms, losses
    if acting.response is not None:
        terms[REGRET] -= moments.costs_times(acting.response)
    np.subtract(terms[REGRET], terms[COVARIANCE], out=terms[RESIDUAL])
    if acting.quadratic:
        terms[OBJECTIVE_REGRET] = losses = losses + (acting.quadratic.rows - acting.quadratic.at_mean)
    return terms, losses


def _noise(moments: Moments, acting: ActingOnMean) -> Floats:
    """For each series of terms, the spread that a solver's error alone could give it."""
    in_covariance = SOLVER_ERROR * largest(moments.covariance_terms)
    in_losses = min(in_covariance, moments.loss_noise(acting.decision))
    by_series = {COVARIANCE: in_covariance, REGRET: in_losses, RESIDUAL: in_covariance}
    if acting.quadratic:
        by_series[OBJECTIVE_REGRET] = in_losses
    return np.array(list(by_series.values()))


def decompose(
    moments: Moments, acting: ActingOnMean, confidence: float, choice: Choice
) -> tuple[Decomposition, SamplingError, Floats]:
    """The figures, their sampling error, and each row's loss in as much of the objective as is known."""
    # The covariance and the residual can be huge and cancel, so the regret is not taken as their sum.
    regret_estimate = moments.mean_loss(acting.decision)
    terms, losses = _influence_terms(moments, acting)
    error = SamplingError(terms, confidence, choice, _noise(moments, acting))

    covariance = error.figure(COVARIANCE, moments.covariance)
    regret = error.figure(REGRET, regret_estimate)
    residual = error.figure(RESIDUAL, regret_estimate - moments.covariance)
    objective = None
    if acting.quadratic:
        objective_estimate = regret_estimate + float(acting.quadratic.rows.mean()) - acting.quadratic.at_mean
        objective = error.figure(OBJECTIVE_REGRET, objective_estimate)
    if choice != "clt":
        # The decision was chosen on the rows that score it. Score each half's choice on the other half instead.
        biases = _column_biases(moments)
        bias = shift = objective_shift = float(biases.sum())
        if acting.halves is not None:
            shift, objective_shift = _cross_fit(moments, acting, acting.halves, losses)
        elif is_unpaid(moments.covariance, loss := float(np.abs(losses).mean())):
            paid = [not is_unpaid(share, loss) for share in moments.column_covariance]
            shift = objective_shift = float(biases[paid].sum())
        elif not acting.linear:
            # How the decision moves is not known: cover both an affine rule and one that stays put.
            regret = regret.reaching(covariance.low + residual.estimate).reaching(covariance.high + residual.estimate)
        covariance, regret = covariance.widened(bias), regret.widened(shift)
        residual = residual.widened(shift).widened(-bias) if acting.linear else residual.widened(shift - bias)
        objective = objective and objective.widened(objective_shift)
    return Decomposition(covariance, residual, regret, regret if acting.linear else objective), error, losses
