"""Assembles a Report, and the warnings that its own figures call for."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from covregret.analysis.binding import BoundProblem
from covregret.analysis.doubts import FEW_ROWS, covariance_doubts, fitted_shortfall, row_doubts
from covregret.analysis.reporting.report import Contribution, Report
from covregret.core.arrays import Floats
from covregret.core.decomposition import ActingOnMean, Decomposition, QuadraticTerm, covariance_alone, decompose
from covregret.core.moments import Moments
from covregret.core.sampling.fitted_risk import allow_for_shortfall
from covregret.core.sampling.intervals import Choice, SamplingError
from covregret.notices import Notice
from covregret.presentation.estimate import estimate
from covregret.solvers.solver import RowName, Solver
from covregret.text import counted, shown

#: Fewer losses than this cannot show how large a loss may be.
FEW_LOSSES = 10
#: The rule of three: what never happened in n rows has a chance under 3 / n, at 95% confidence.
RULE_OF_THREE = 3
#: A residual above this share of the regret makes the covariance a poor stand-in for it.
LARGE_RESIDUAL = 0.1
#: A residual under this share of the covariance is only round-off.
RESIDUAL_ROUND_OFF = 1e-9
#: How far the mean cost is stretched to see the decision's response.
STRETCH = 2.0**-8
#: A sum that is under this share of its terms has lost too many digits.
CANCELLED = 1e-4
#: Round-off spoils a regret when it exceeds this share of it. A regret near zero counts as this share of the spend.
DROWNED_SHARE = 0.01


def sampling_notices(sampling: SamplingError, choice: Choice, doubts: Sequence[Notice] = ()) -> list[Notice]:
    """`doubts` are what the rows themselves show against the intervals."""
    notices = list(doubts)
    if sampling.n < FEW_ROWS:
        message = f"There are only {sampling.n} rows, so the intervals are rough; send at least {FEW_ROWS}."
        notices.append(Notice(code="few_rows", message=message))
    if choice == "auto" and sampling.method == "serial":
        slow = any(doubt.code == "slow_swings" for doubt in doubts) or sampling.n < FEW_ROWS
        allowed = "only in part" if slow else "as far as these rows show it"
        message = (
            f"The rows are correlated in time (the correlation of one row's terms with the next is "
            f"{sampling.autocorrelation:.2f}), and the intervals allow for it {allowed}; keep the rows in time order."
        )
        notices.append(Notice(code="serial_correlation", message=message))
    return notices


def loss_notices(losses: Floats, noise: float) -> list[Notice]:
    """An interval cannot allow for losses that are too rare to have shown their size."""
    seen = int(np.count_nonzero(np.abs(losses) > noise))
    if not seen:
        message = (
            f"None of the {len(losses):,} rows shows a loss, which does not prove that there is none: one could "
            f"still come in up to {min(1, RULE_OF_THREE / len(losses)):.2%} of periods; use more rows."
        )
        return [Notice(code="no_loss_seen", message=message)]
    if seen < FEW_LOSSES and len(losses) >= FEW_ROWS:
        message = (
            f"A loss shows in only {counted(seen, 'row')} of {len(losses):,}, so the interval may be too short; "
            "use more rows."
        )
        return [Notice(code="few_losses", message=message)]
    return []


def _residual_notices(figures: Decomposition) -> list[Notice]:
    if not figures.residual or not figures.regret:
        return []
    small = LARGE_RESIDUAL * abs(figures.regret.estimate) + RESIDUAL_ROUND_OFF * abs(figures.covariance.estimate)
    if abs(figures.residual.estimate) <= small:
        return []
    message = (
        f"The covariance alone would put the loss at {shown(-figures.covariance.estimate)}, which is more than "
        f"{LARGE_RESIDUAL:.0%} away from {shown(-figures.regret.estimate)}; quote the regret, "
        "which includes the residual."
    )
    return [Notice(code="residual_is_large", message=message)]


def _objectives(
    bound: BoundProblem, cost_mean: Floats, decision: Floats, regret: float, hindsight_cost: Callable[[], float | None]
) -> tuple[float, float | None]:
    """The mean objective of acting on the mean, and that in hindsight, in the user's own sign."""
    at_mean = float(cost_mean @ decision + bound.quadratic(decision[None])[0])
    by_regret = at_mean + regret
    best = hindsight_cost() if abs(by_regret) < CANCELLED * abs(at_mean) else by_regret
    return bound.in_own_sign(at_mean), None if best is None else bound.in_own_sign(best)


def assemble(
    bound: BoundProblem,
    figures: Decomposition,
    *,
    cost_mean: Floats,
    column_covariance: Floats,
    decision_mean: Floats,
    decision_at_mean: Floats | None,
    hindsight_cost: Callable[[], float | None],
    notices: list[Notice],
    **fields: Any,
) -> Report:
    """`fields` are the Report's own: basis, interval_method, n, confidence, engine, solves and any optional ones.

    `hindsight_cost` sums the rows' own objectives. It is called only where acting on the mean dwarfs them.
    """
    residuals = gradients = [None] * len(cost_mean)
    at_mean = in_hindsight = None
    if decision_at_mean is not None:
        # An affine rule has no residual, in any column.
        gap = np.zeros_like(cost_mean) if fields["basis"] == "closed_form" else decision_mean - decision_at_mean
        residuals, gradients = (cost_mean * gap + 0.0).tolist(), (bound.sign * gap + 0.0).tolist()
        if figures.objective_regret and fields["basis"] != "affine":
            at_mean, in_hindsight = _objectives(
                bound, cost_mean, decision_at_mean, figures.objective_regret.estimate, hindsight_cost
            )
    means, shares = (bound.sign * cost_mean + 0.0).tolist(), (column_covariance + 0.0).tolist()
    own = slice(bound.first_variable, bound.first_variable + len(bound.variables))
    if bound.form and fields.get("decisions"):
        fields["decisions"] = [decision[own] for decision in fields["decisions"]]
    return Report(
        covariance=estimate(figures.covariance),
        residual=estimate(figures.residual),
        regret=estimate(figures.regret),
        objective_regret=estimate(figures.objective_regret),
        decision_at_mean=None if decision_at_mean is None else (decision_at_mean[own] + 0.0).tolist(),
        variables=bound.variables,
        objective_in_hindsight=in_hindsight,
        objective_at_mean=at_mean,
        contributions=[
            Contribution(name=name, mean=mean, covariance=share, residual=residual, mean_gradient=gradient)
            for name, mean, share, residual, gradient in zip(
                bound.names, means, shares, residuals, gradients, strict=False
            )
        ],
        d=len(bound.names),
        sense=bound.sense,
        warnings=[*bound.notices, *notices, *_residual_notices(figures)],
        **fields,
    )


def assemble_log(
    bound: BoundProblem,
    figures: Decomposition,
    moments: Moments,
    decision: Floats | None,
    *,
    notices: list[Notice],
    **fields: Any,
) -> Report:
    # With no inequality the regret does not depend on the estimate of Q, which cancels against the costs' own spread.
    share = 0.0 if fields["basis"] == "closed_form" else fitted_shortfall(bound, moments.decisions)
    notices = notices + covariance_doubts(bound, moments.rows, figures.objective_regret, share)
    if share and fields["interval_method"] != "clt":
        figures = allow_for_shortfall(figures, share)
    return assemble(
        bound,
        figures,
        cost_mean=moments.cost_mean + moments.level,
        column_covariance=moments.column_covariance,
        decision_mean=moments.decision_mean,
        decision_at_mean=decision,
        hindsight_cost=lambda: moments.hindsight_cost(bound.quadratic),
        notices=notices,
        n=moments.rows,
        **fields,
    )


def solved_log(costs: Floats, solver: Solver, name: RowName) -> Moments:
    return Moments(costs - solver.level if solver.level.any() else costs, solver.solve(costs, name), level=solver.level)


def solve_at_mean(moments: Moments, solver: Solver, choice: Choice) -> ActingOnMean:
    """Solves at the mean cost, and at the few nearby costs that the intervals need."""
    program = solver.program
    points = [moments.cost_mean, *([] if choice == "clt" else moments.half_costs)]
    if program.hessian is not None:
        # The Jacobian is symmetric, and constant while the active set is, so one more solve gives its product.
        points.append(moments.cost_mean + STRETCH * (moments.cost_mean + moments.level - solver.level))
    solved = solver.solve_quietly(np.array(points) + moments.level, "the mean cost")
    decision, halves = solved[0], None if choice == "clt" else solved[1:3]
    if program.hessian is None:
        return ActingOnMean(decision, halves, linear=True)
    curvature = program.quadratic(solved)
    quadratic = QuadraticTerm(moments.curvatures(program.quadratic), float(curvature[0]), curvature[1:3])
    return ActingOnMean(decision, halves, (solved[-1] - decision) / STRETCH, quadratic)


def _drowned_notices(moments: Moments, decision: Floats, losses: Floats, noise: float) -> list[Notice]:
    """Where prohibitive costs are paid in varying amounts that cancel, and their round-off is all that is left."""
    if noise <= DROWNED_SHARE * abs(losses.mean()):
        return []
    ordinary_spend = np.median(np.abs(moments.cost_mean + moments.level)) * np.abs(decision).max()
    if not ordinary_spend or noise <= DROWNED_SHARE**2 * ordinary_spend:
        return []
    message = (
        f"The decisions pay costs so large that round-off alone can move the regret by {shown(noise)}; lower the "
        "prohibitive costs to about a million times the others."
    )
    return [Notice(code="digits_lost", message=message)]


class SampleFigures(NamedTuple):
    figures: Decomposition
    sampling: SamplingError
    notices: list[Notice]
    #: Each row's loss in as much of the objective as is known; None where only the covariance is.
    losses: Floats | None


def log_figures(
    moments: Moments, acting: ActingOnMean | None, confidence: float, choice: Choice, *, optimal: bool = True
) -> SampleFigures:
    """The figures of some rows of costs and decisions. With no `acting`, only the covariance is known."""
    if acting is None:
        figures, sampling = covariance_alone(moments, confidence, choice)
        notices, losses = [], None
    else:
        figures, sampling, losses = decompose(moments, acting, confidence, choice)
        noise = moments.loss_noise(acting.decision)
        notices = _drowned_notices(moments, acting.decision, losses, noise) or loss_notices(losses, noise)
    if optimal and choice != "clt":
        figures = figures.with_known_signs(linear=bool(acting and acting.linear))
    doubts = row_doubts(sampling, moments.values)
    return SampleFigures(figures, sampling, sampling_notices(sampling, choice, doubts) + notices, losses)
