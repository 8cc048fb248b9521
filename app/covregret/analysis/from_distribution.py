"""Regret from a distribution, whose known mean makes the decision at the mean exact."""

from functools import partial
from typing import Any

import numpy as np

from covregret.analysis.assembly import assemble, loss_notices, sampling_notices
from covregret.analysis.binding import BoundProblem
from covregret.analysis.options import UncertainProblem
from covregret.analysis.reporting.report import Report
from covregret.analysis.scenarios import Weighted, batches, uses_sobol
from covregret.core.arrays import Floats
from covregret.core.decomposition import Decomposition
from covregret.core.losses import loss_noise
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.problems.distributions import Law
from covregret.solvers.engines.base import UnsolvedError
from covregret.solvers.solver import Solver
from covregret.text import shown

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
        f"After {n:,} scenarios the regret's interval has half-width {shown(reached)}, above the tolerance of "
        f"{shown(tolerance)}; raise scenarios to at most about {n * min(reached / tolerance, LARGEST_MISS) ** 2:,.0f}."
    )
    return Notice(code="tolerance_not_reached", message=message)


class _Tally:
    """What the scenarios drawn so far add up to."""

    def __init__(self, at_mean: _AtMean) -> None:
        self.at_mean, self.n = at_mean, 0
        self.product_sum, self.decision_sum = np.zeros(len(at_mean.mean)), np.zeros(len(at_mean.mean))
        self.objective_sum = self.noise = 0.0
        self.decisions: list[list[float]] = []
        self._terms: list[Floats] = []

    def add(self, batch: Floats) -> None:
        """Solves and scores an array of replicates x draws x d."""
        at_mean, (replicates, draws, d) = self.at_mean, batch.shape
        costs = at_mean.bound.sign * batch.reshape(-1, d)
        with running(current_job().part(self.n, at_mean.request.scenarios)):
            decisions = at_mean.solver.solve(costs, partial(_drawn_row_name, self.n))
        self.n += len(costs)
        terms, products = at_mean.terms(costs, decisions)
        self.product_sum += products.sum(axis=0)
        self.decision_sum += decisions.sum(axis=0)
        self.objective_sum += float(at_mean.objectives(costs, decisions).sum())
        self.noise = max(self.noise, loss_noise(costs - at_mean.solver.level, decisions, at_mean.decision))
        self._terms.append(terms.reshape(len(terms), replicates, draws))
        if at_mean.request.return_decisions:
            self.decisions += decisions.tolist()

    def terms(self) -> Floats:
        """An array of figures x replicates x draws. Plain draws are a single replicate."""
        return np.concatenate(self._terms, axis=2)


def _sampled_report(law: Law, at_mean: _AtMean, request: UncertainProblem) -> Report:
    sobol = uses_sobol(law, request.scenarios, request.interval)
    current_job().limits.require_shape(request.scenarios, len(law.mean), "the scenarios", "scenarios")
    at_mean.solver.expect(request.scenarios)
    plain = request.interval == "clt"
    tolerance, tally = request.tolerance, _Tally(at_mean)
    for batch in batches(law, request.scenarios, request.seed, sobol=sobol, growing=tolerance is not None):
        tally.add(batch)
        terms = tally.terms()
        # Sobol points depend on each other, so only whole replicates count as samples.
        samples = terms.mean(axis=2) if sobol else terms[:, 0].copy()
        if samples.shape[1] < 2:
            continue
        means = samples.mean(axis=1).tolist()
        spread = SamplingError(samples, request.confidence, "clt" if plain else "iid")
        figures = Decomposition(*(spread.figure(series, mean) for series, mean in enumerate(means)))
        *_, objective_regrets = terms
        notices = loss_notices(objective_regrets.ravel(), tally.noise)
        # A narrow interval from a handful of losses is luck, not precision.
        if tolerance is not None and _half_width(figures.regret) <= tolerance and not notices:
            break
    if tolerance is not None and (reached := _half_width(figures.regret)) > tolerance:
        notices.append(_tolerance_not_reached(tally.n, reached, tolerance))
    return at_mean.report(
        figures if plain else figures.with_known_signs(linear=at_mean.solver.program.hessian is None),
        column_covariance=tally.product_sum / tally.n,
        decision_mean=tally.decision_sum / tally.n,
        hindsight_cost=lambda: tally.objective_sum / tally.n,
        notices=notices + ([] if sobol else sampling_notices(spread, "iid")),
        interval_method="replicates" if sobol else spread.method,
        n=tally.n,
        decisions=tally.decisions if request.return_decisions else None,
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
