"""Regret from a distribution, whose known mean makes the decision at the mean exact."""

from functools import partial
from typing import Any

import numpy as np

from covregret.analysis.assembly import assemble, loss_notices, sampling_notices
from covregret.analysis.binding import BoundProblem
from covregret.analysis.options import UncertainProblem
from covregret.analysis.report import Report
from covregret.analysis.scenarios import REPLICATES, WIDEST_SOBOL, Weighted, batches
from covregret.core.arrays import Floats
from covregret.core.decomposition import Decomposition
from covregret.core.losses import loss_noise
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.problems.distributions import Law
from covregret.solvers.engines.base import UnsolvedError
from covregret.solvers.solver import Solver

#: The advice on how many scenarios to draw caps the ratio to the tolerance here, so that its square stays finite.
LARGEST_MISS = 1e6


class _AtMean:
    """The decision at the known mean, against which every scenario is scored."""

    def __init__(self, bound: BoundProblem, mean_as_sent: Floats, typical: Floats, request: UncertainProblem) -> None:
        self.bound, self.request = bound, request
        self.mean = bound.sign * mean_as_sent
        self.solver: Solver = bound.solver(bound.sign * typical)
        self.decision = self.solver.solve_quietly(self.mean[None], "the mean cost")[0]

    def terms(self, costs: Floats, decisions: Floats) -> tuple[Floats, Floats]:
        """Each scenario's covariance, residual, regret and objective regret; and its covariance by column."""
        moves = decisions - self.decision
        products = (costs - self.mean) * moves
        # The covariance and the residual can be huge and cancel, so the regret is not taken as their sum.
        covariance, regret = products.sum(axis=1), np.vecdot(costs - self.solver.level, moves)
        quadratic = self.solver.program.quadratic
        curvature = quadratic(decisions) - quadratic(self.decision[None])
        return np.array([covariance, regret - covariance, regret, regret + curvature]), products

    def objectives(self, costs: Floats, decisions: Floats) -> Floats:
        return np.asarray(np.vecdot(costs, decisions) + self.solver.program.quadratic(decisions))

    def report(self, figures: Decomposition, **fields: Any) -> Report:
        return assemble(
            self.bound,
            figures.as_affine() if self.solver.closed_form else figures,
            cost_mean=self.mean,
            decision_at_mean=self.decision,
            basis="closed_form" if self.solver.closed_form else "solved",
            confidence=self.request.confidence,
            engine=self.solver.engine.name,
            solves=self.solver.solves,
            **fields,
        )


def discrete_report(scenarios: Weighted, bound: BoundProblem, request: UncertainProblem) -> Report:
    at_mean = _AtMean(bound, scenarios.mean, scenarios.values, request)
    costs = bound.sign * scenarios.values
    decisions = at_mean.solver.solve(costs, scenarios.rows.name)
    terms, products = at_mean.terms(costs, decisions)
    return at_mean.report(
        Decomposition(*map(Interval.exact, (terms @ scenarios.weights).tolist())),
        column_covariance=scenarios.weights @ products,
        decision_mean=scenarios.weights @ decisions,
        hindsight_cost=lambda: float(scenarios.weights @ at_mean.objectives(costs, decisions)),
        notices=scenarios.rows.notices,
        interval_method="exact",
        n=len(costs),
        decisions=scenarios.rows.as_sent(decisions).tolist() if request.return_decisions else None,
    )


def _half_width(figure: Interval | None) -> float:
    assert figure
    return (figure.high - figure.low) / 2


def _drawn_row_name(before: int, row: int) -> str:
    return f"drawn row {before + row + 1}"


def _tolerance_not_reached(n: int, reached: float, tolerance: float) -> Notice:
    message = (
        f"After {n:,} scenarios the regret's interval has half-width {reached:.3g}, above the tolerance of "
        f"{tolerance:.3g}; raise scenarios to at most about {n * min(reached / tolerance, LARGEST_MISS) ** 2:,.0f}."
    )
    return Notice(code="tolerance_not_reached", message=message)


def _sampled_report(law: Law, at_mean: _AtMean, request: UncertainProblem) -> Report:
    sobol = (
        request.interval not in ("iid", "clt") and request.scenarios >= REPLICATES and law.dimensions <= WIDEST_SOBOL
    )
    current_job().limits.require_shape(request.scenarios, len(law.mean), "the scenarios", "scenarios")
    plain = request.interval == "clt"
    job, tolerance, n = current_job(), request.tolerance, 0
    kept_decisions: list[list[float]] = []
    kept_terms = []
    product_sum, decision_sum = np.zeros(len(law.mean)), np.zeros(len(law.mean))
    noise = objective_sum = 0.0
    for batch in batches(law, request.scenarios, request.seed, sobol=sobol, growing=tolerance is not None):
        costs = at_mean.bound.sign * batch.reshape(-1, len(law.mean))
        with running(job.part(n, request.scenarios)):
            decisions = at_mean.solver.solve(costs, partial(_drawn_row_name, n))
        n += len(costs)
        terms, products = at_mean.terms(costs, decisions)
        product_sum += products.sum(axis=0)
        decision_sum += decisions.sum(axis=0)
        objective_sum += float(at_mean.objectives(costs, decisions).sum())
        noise = max(noise, loss_noise(costs - at_mean.solver.level, decisions, at_mean.decision))
        kept_terms.append(terms.reshape(len(terms), *batch.shape[:2]))
        kept_decisions += decisions.tolist() if request.return_decisions else []

        # Its axes are the figure, the replicate and the draw. Plain draws are a single replicate.
        every = np.concatenate(kept_terms, axis=2)
        samples = every.mean(axis=2) if sobol else every[:, 0].copy()
        if samples.shape[1] < 2:
            continue
        means = samples.mean(axis=1).tolist()
        spread = SamplingError(samples, request.confidence, "clt" if plain else "iid")
        figures = Decomposition(*(spread.figure(series, mean) for series, mean in enumerate(means)))
        *_, objective_regrets = every
        notices = loss_notices(objective_regrets.ravel(), noise)
        # A narrow interval from a handful of losses is luck, not precision.
        if tolerance is not None and _half_width(figures.regret) <= tolerance and not notices:
            break
    if tolerance is not None and (reached := _half_width(figures.regret)) > tolerance:
        notices.append(_tolerance_not_reached(n, reached, tolerance))
    return at_mean.report(
        figures if plain else figures.with_known_signs(linear=at_mean.solver.program.hessian is None),
        column_covariance=product_sum / n,
        decision_mean=decision_sum / n,
        hindsight_cost=lambda: objective_sum / n,
        notices=notices + ([] if sobol else sampling_notices(spread, "iid")),
        interval_method="replicates" if sobol else spread.method,
        n=n,
        decisions=kept_decisions if request.return_decisions else None,
    )


def continuous_report(law: Law, bound: BoundProblem, request: UncertainProblem) -> Report:
    spread = np.sqrt(law.covariance.diagonal())
    at_mean = _AtMean(bound, law.mean, np.array([law.mean - spread, law.mean + spread]), request)
    if not (rule := at_mean.solver.closed_form):
        return _sampled_report(law, at_mean, request)
    try:
        shares = rule.column_covariance(law.covariance)
    except UnsolvedError as failure:
        raise at_mean.solver.refusal(failure, "almost every draw of the costs") from None
    return at_mean.report(
        Decomposition(Interval.exact(float(shares.sum()))),
        column_covariance=shares,
        decision_mean=at_mean.decision,
        hindsight_cost=lambda: float(
            at_mean.objectives(at_mean.mean[None], at_mean.decision[None])[0] + shares.sum() / 2
        ),
        notices=[],
        interval_method="exact",
        n=None,
    )
