"""The Report where each row has its own decision at the mean cost.

Each row's move, from that decision to the best one, is scored as a log of decisions would be, against a decision of
zero. Its columns are the move's exposure to each uncertain cost, and last what it pays in certain costs.
"""

import numpy as np

from covregret.analysis.archives import basis
from covregret.analysis.archives.feasibility import rounding
from covregret.analysis.assembly import STRETCH, assemble, log_figures
from covregret.analysis.binding import BoundProblem
from covregret.analysis.by_row.logged import logged_decisions
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.doubts import covariance_doubts, fitted_shortfall
from covregret.analysis.options import RowOptions
from covregret.analysis.reporting.report import Report, periods_of
from covregret.core.arrays import Floats, Integers, spread_rows
from covregret.core.decomposition import ActingOnMean, QuadraticTerm
from covregret.core.moments import Moments
from covregret.core.optimality import TOLERATED_SHARE
from covregret.core.sampling.fitted_risk import allow_for_shortfall
from covregret.notices import Notice
from covregret.text import shown

#: A quadratic's decision moves smoothly with the mean cost, so this many rows show how. A linear one needs them all.
SMOOTH_ROWS = 12
#: The rows of an archive that are solved, to check that its decisions were best.
CHECKED_ROWS = 64


def _scored_columns(problems: RowProblems, moves: Floats) -> Floats:
    return np.column_stack([problems.exposures(moves), np.vecdot(problems.certain_costs(), moves)])


def _other_halfs_choice(
    problems: RowProblems, at_mean: Floats, chosen_on: slice, rows: Integers
) -> tuple[float, float]:
    """What `rows` pay more by acting on the mean of the rows `chosen_on`: in c'z, and in the quadratic term."""
    quadratic, costs = problems.program.quadratic, problems.costs[rows]
    if problems.program.hessian is not None:
        # The few rows' own costs would only add noise.
        costs, rows = costs.mean(axis=0), rows[spread_rows(len(rows), SMOOTH_ROWS)]
    theirs = problems.acting_on(problems.mean_cost(chosen_on), rows)
    linear = float(np.vecdot(costs, theirs - at_mean[rows]).mean())
    return linear, float((quadratic(theirs) - quadratic(at_mean[rows])).mean())


def _acting(problems: RowProblems, best: Floats, at_mean: Floats, *, cross_fit: bool) -> ActingOnMean:
    columns, cut, rows = problems.uncertain.shape[1] + 1, problems.n // 2, problems.all_rows
    halves, curvatures = np.zeros((2, columns)), np.zeros(2)
    if cross_fit:
        for half, (own, other) in enumerate([(slice(cut), rows[cut:]), (slice(cut, None), rows[:cut])]):
            halves[half, -1], curvatures[half] = _other_halfs_choice(problems, at_mean, own, other)
    if problems.program.hessian is None:
        return ActingOnMean(np.zeros(columns), halves, linear=True)
    few, quadratic = spread_rows(problems.n, SMOOTH_ROWS), problems.program.quadratic
    stretched = problems.acting_on(problems.mean_cost(slice(None)), few, 1 + STRETCH)
    response = np.append(problems.exposures(stretched - at_mean[few]).mean(axis=0) / STRETCH, 0)
    return ActingOnMean(
        np.zeros(columns), halves, response, QuadraticTerm(quadratic(best) - quadratic(at_mean), 0, curvatures)
    )


def not_best_notices(problems: RowProblems, logged: Floats, at_mean: Floats | None = None) -> list[Notice]:
    """Solves the rows that do worst against the decision at the mean, and others spread evenly."""
    if at_mean is None:
        at_mean = problems.acting_on(problems.mean_cost(slice(None)), problems.all_rows)
    losses = problems.extra_costs(logged, at_mean)
    rows = np.union1d(spread_rows(problems.n, CHECKED_ROWS), losses.argsort()[-SMOOTH_ROWS:])
    costs, given = problems.costs[rows], logged[rows]
    best = problems.solve(costs, lambda at: problems.tables.name(int(rows[at])), rows)
    gaps = problems.extra_costs(given, best, rows)
    slack, share = rounding(problems.shown(logged))
    moved = np.minimum(np.abs(given - best), slack.max() + share * np.abs(best))
    excess = (
        gaps - TOLERATED_SHARE * np.abs(losses).mean() - np.vecdot(moved, problems.program.slope_sizes(costs, best))
    )
    if excess.max() <= 0:
        return []
    row = problems.tables.name(int(rows[excess.argmax()]))
    return [basis.not_optimal(f"solving {row} gives one that is better by {shown(gaps[excess.argmax()])}")]


def score_rows(problems: RowProblems, options: RowOptions, *, logged: bool = False) -> tuple[Report, Floats]:
    """The Report, and each row's best decision in every variable. With `logged`, those are the table `decisions`."""
    bound, faults = problems.bound, list[Notice]()
    if logged:
        best, faults = logged_decisions(problems, "decisions", "decisions")
        at_mean = problems.acting_on(problems.mean_cost(slice(None)), problems.all_rows)
        faults += not_best_notices(problems, best, at_mean)
    else:
        best, at_mean = problems.hindsight_and_mean()
    moments = Moments(
        np.column_stack([problems.uncertain, np.ones(problems.n)]), _scored_columns(problems, best - at_mean)
    )
    acting = _acting(problems, best, at_mean, cross_fit=options.interval != "clt")
    figures, sampling, notices, losses = log_figures(
        moments, acting, options.confidence, options.interval, optimal=not faults
    )
    share = fitted_shortfall(bound, best)
    notices += covariance_doubts(bound, problems.n, figures.objective_regret, share)
    report = assemble(
        BoundProblem(bound.sense, [*bound.names, "certain costs"]),
        allow_for_shortfall(figures, share) if share and options.interval != "clt" else figures,
        cost_mean=moments.cost_mean,
        column_covariance=moments.column_covariance,
        decision_mean=moments.decision_mean,
        decision_at_mean=acting.decision,
        hindsight_cost=lambda: None,
        notices=[*bound.notices, *faults, *notices],
        basis="solved",
        interval_method=sampling.method,
        n=problems.n,
        confidence=options.confidence,
        engine=problems.solver.engine.name,
        solves=problems.solver.solves,
        periods=periods_of(problems.tables, losses) if options.return_periods else None,
    )
    in_the_users_terms = {
        "contributions": report.contributions[:-1],
        "d": len(bound.names),
        "variables": bound.variables,
        "decision_at_mean": (problems.shown(at_mean).mean(axis=0) + 0.0).tolist(),
        "objective_at_mean": bound.in_own_sign(float(problems.objectives(at_mean).mean())),
        "objective_in_hindsight": bound.in_own_sign(float(problems.objectives(best).mean())),
    }
    return report.model_copy(update=in_the_users_terms), best
