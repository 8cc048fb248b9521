"""regret = covariance + residual, each with its interval."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats, largest
from covregret.core.intervals import Choice, Figure, Terms
from covregret.core.log import Log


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
    covariance: Figure
    residual: Figure | None = None
    regret: Figure | None = None
    objective_regret: Figure | None = None

    def as_affine(self, *, quadratic: bool = True) -> "Decomposition":
        """An affine rule has no residual. Where it minimises a quadratic, the objective loses half the covariance."""
        covariance = self.covariance
        return Decomposition(covariance, Figure.exact(0.0), covariance, covariance.times(0.5) if quadratic else None)

    def with_known_signs(self, *, linear: bool) -> "Decomposition":
        """Clips the intervals to the signs that optimal decisions must give."""
        return Decomposition(
            self.covariance.at_most_zero(),
            self.residual.at_least_zero() if linear and self.residual else self.residual,
            self.regret.at_most_zero() if linear and self.regret else self.regret,
            self.objective_regret and self.objective_regret.at_most_zero(),
        )


def _covariance_bias(log: Log) -> float:
    """What centring on the sample's own means took from the covariance, judged from the two halves."""
    return float((log.half_costs[0] - log.half_costs[1]) @ (log.half_decisions[0] - log.half_decisions[1])) / 4


def covariance_alone(log: Log, confidence: float, choice: Choice) -> tuple[Decomposition, Terms]:
    terms = Terms(log.covariance_terms[None].copy(), confidence, choice)
    covariance = terms.figure(0, log.covariance)
    return Decomposition(covariance if choice == "clt" else covariance.widened(_covariance_bias(log))), terms


def decompose(log: Log, acting: ActingOnMean, confidence: float, choice: Choice) -> tuple[Decomposition, Terms, Floats]:
    """The figures, their sampling error, and each row's loss in as much of the objective as is known."""
    residual_estimate = float(log.cost_mean @ (log.decision_mean - acting.decision))
    regret_estimate = log.covariance + residual_estimate
    losses = log.losses_against(acting.decision)
    series = np.empty((4 if acting.quadratic else 3, log.n))
    series[0], series[1] = log.covariance_terms, losses
    if acting.response is not None:
        series[1] -= log.costs_times(acting.response)
    np.subtract(series[1], series[0], out=series[2])
    if acting.quadratic:
        losses += acting.quadratic.rows - acting.quadratic.at_mean
        series[3] = losses
    terms = Terms(series, confidence, choice, noise=1e-9 * largest(log.covariance_terms))

    covariance = terms.figure(0, log.covariance)
    regret, residual = terms.figure(1, regret_estimate), terms.figure(2, residual_estimate)
    objective = None
    if acting.quadratic:
        objective = terms.figure(3, regret_estimate + float(acting.quadratic.rows.mean()) - acting.quadratic.at_mean)
    if choice != "clt":
        # The decision was chosen on the rows that score it. Score each half's choice on the other half instead.
        bias = shift = _covariance_bias(log)
        if acting.halves is not None:
            shift = float(log.half_weights @ np.vecdot(log.half_costs, acting.decision - acting.halves[::-1]))
        elif not acting.linear:
            # How the decision moves is not known: cover both an affine rule and one that stays put.
            regret = regret.reaching(covariance.low + residual_estimate).reaching(covariance.high + residual_estimate)
        covariance, regret = covariance.widened(bias), regret.widened(shift)
        residual = residual.widened(shift).widened(-bias) if acting.linear else residual.widened(shift - bias)
        if objective and acting.quadratic:
            curvature = acting.quadratic.at_mean - float(log.half_weights @ acting.quadratic.halves[::-1])
            objective = objective.widened(shift + curvature)
    return Decomposition(covariance, residual, regret, regret if acting.linear else objective), terms, losses
