"""Regret from logged costs and the decisions that were best for them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covregret.analysis.archives import basis
from covregret.analysis.archives.bracket import most_hidden_gain
from covregret.analysis.archives.feasibility import infeasible_notices, rounding
from covregret.analysis.assembly import assemble_log, log_figures, solve_at_mean
from covregret.analysis.binding import BoundProblem
from covregret.analysis.options import EstimationOptions
from covregret.analysis.reporting.report import Periods, Report
from covregret.core.arrays import Floats, spread_rows
from covregret.core.decomposition import ActingOnMean, Decomposition
from covregret.core.losses import is_unpaid
from covregret.core.moments import Moments
from covregret.core.optimality import OptimalityChecks
from covregret.notices import Notice
from covregret.solvers.solver import RowName, Solver
from covregret.text import shown

#: A decision logged fewer times than this suggests that better ones were never logged at all.
OFTEN_ENOUGH = 3
#: Evenly spread rows that are solved to check an archive, beside the suspect ones. Each costs a solve.
SPOT_CHECKS = 6
#: Enough rows to show the solver how large the costs are.
TYPICAL_ROWS = 64

#: Makes the reply's `periods` of each row's loss.
PeriodsOf = Callable[[Floats | None], Periods | None]


def problem_notices(checks: OptimalityChecks, solver: Solver, name: RowName, field: str = "decisions") -> list[Notice]:
    """Whether the logged decisions are feasible, and best, for the stated problem."""
    moments, program = checks.moments, solver.program
    notices = infeasible_notices(program, moments.decisions, field, name)
    order = basis.order_notices(checks, name)
    if any(notice.code != "decisions_never_change" for notice in order):
        return notices + order
    rows = np.union1d(spread_rows(moments.n, SPOT_CHECKS), np.append(checks.suspects, checks.temptations()))
    costs, logged = moments.costs(rows), moments.decisions[rows]
    best = solver.solve(costs, lambda row: name(int(rows[row])))
    gaps = np.vecdot(costs - solver.level, logged - best) + program.quadratic(logged) - program.quadratic(best)
    # Rounding a decision moves it off the constraints, where it can gain or lose in proportion to the costs' level.
    slack, share = rounding(moments.decisions)
    moved = np.minimum(np.abs(logged - best), slack + share * np.abs(best))
    allowed = checks.tolerance + np.vecdot(moved, program.slope_sizes(costs - solver.level, best))
    if (gaps > allowed).any():
        worst = int((gaps - allowed).argmax())
        order.append(
            basis.not_optimal(f"solving {name(int(rows[worst]))} gives one that is better by {shown(gaps[worst])}")
        )
    elif program.hessian is None and checks.against_linear and not notices:
        order.append(basis.not_optimal(basis.better_elsewhere(checks.against_linear, name)))
    return notices + order


def _with_problem(
    moments: Moments,
    bound: BoundProblem,
    options: EstimationOptions,
    name: RowName,
    notices: list[Notice],
    *,
    solved: bool,
    periods: PeriodsOf,
) -> Report:
    solver = bound.solver(moments.costs(spread_rows(moments.n, TYPICAL_ROWS)))
    acting = solve_at_mean(moments, solver, options.interval)
    faults = [] if solved else problem_notices(OptimalityChecks(moments), solver, name)
    figures, sampling, found, losses = log_figures(
        moments, acting, options.confidence, options.interval, optimal=not faults
    )
    return assemble_log(
        bound,
        figures,
        moments,
        acting.decision,
        notices=notices + faults + found,
        basis="closed_form" if solver.closed_form else "solved",
        interval_method=sampling.method,
        confidence=options.confidence,
        engine=solver.engine.name,
        solves=solver.solves,
        periods=periods(losses),
    )


def _given(checks: OptimalityChecks, decision: Floats, name: RowName) -> tuple[ActingOnMean, list[Notice]]:
    moments, faults = checks.moments, basis.order_notices(checks, name)
    if checks.affine_fit:
        return ActingOnMean(decision), faults
    if checks.against_linear:
        return ActingOnMean(decision), faults or basis.changed_notices(checks)
    gain = float(moments.cost_mean @ (decision - moments.decisions[moments.drift.argmin()]))
    if gain > checks.tolerance and not faults and checks.times_logged(int(moments.drift.argmin()), 2) > 1:
        message = (
            f"At the mean cost, the decision of {name(int(moments.drift.argmin()))} is better than decision_at_mean by "
            f"{shown(gain)}; check its order of columns, or leave it out."
        )
        faults = [Notice(code="decision_at_mean_not_best", message=message)]
    return basis.among_logged(checks, decision), faults


def allow_for_unseen(figures: Decomposition, gain: float | None, *, maybe_curved: bool) -> Decomposition:
    """The true decision at the mean may never have been logged; it is better by at most `gain`, if that is known."""
    assert figures.regret and figures.residual
    if gain is None:
        regret, residual = figures.regret.reaching(0), figures.residual.reaching(-figures.covariance.low)
    else:
        regret, residual = figures.regret.widened(gain).at_most_zero(), figures.residual.widened(gain)
    if maybe_curved and not is_unpaid(figures.covariance.estimate, regret.estimate):
        regret, residual = regret.reaching(figures.covariance.low), residual.reaching(0)
    return replace(figures, residual=residual, regret=regret, objective_regret=regret)


def archive_report(
    moments: Moments,
    bound: BoundProblem,
    options: EstimationOptions,
    name: RowName,
    notices: list[Notice],
    *,
    given: Floats | None = None,
    bracket: bool = False,
    solved: bool = False,
    periods: PeriodsOf = lambda _: None,
) -> Report:
    """`solved` says that the decisions are the solver's own, and need no check."""
    if bound.program:
        return _with_problem(moments, bound, options, name, notices, solved=solved, periods=periods)
    checks = OptimalityChecks(moments)
    acting: ActingOnMean | None
    if given is None:
        inferred = basis.infer(checks, name)
        found, decision, faults = inferred.basis, inferred.decision, inferred.notices
        acting = basis.among_logged(checks, decision) if decision is not None and found == "best_logged" else None
    else:
        found, decision = "given", given
        acting, faults = _given(checks, given, name)
    figures, sampling, warnings, losses = log_figures(
        moments, acting, options.confidence, options.interval, optimal=not faults
    )

    bracket_ends = None
    if fit := found == "affine" and checks.affine_fit:
        figures, losses = figures.as_affine(quadratic=fit.symmetric), moments.covariance_terms / 2
    elif found == "best_logged" and figures.regret and decision is not None:
        regret = figures.regret.estimate
        gain = most_hidden_gain(moments, regret) if bracket else None
        bracket_ends = None if gain is None else (regret + 0.0, regret + gain + 0.0)
        times = checks.times_logged(int(moments.drift.argmin()), OFTEN_ENOUGH)
        if times < OFTEN_ENOUGH:
            faults = [basis.rarely_logged(times)]
            if options.interval != "clt":
                figures = allow_for_unseen(figures, gain, maybe_curved=times == 1 and bool((decision % 1).any()))
    return assemble_log(
        bound,
        figures,
        moments,
        decision,
        notices=notices + faults + warnings,
        basis=found,
        bracket=bracket_ends,
        interval_method=sampling.method,
        confidence=options.confidence,
        engine="none",
        solves=int(bracket_ends is not None),
        periods=periods(losses if figures.objective_regret else None),
    )
