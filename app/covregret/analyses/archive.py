"""Regret from logged costs and the decisions that were best for them."""

from dataclasses import replace

import numpy as np

from covregret.analyses import basis
from covregret.analyses.analysis import Analysis
from covregret.analyses.bracket import most_hidden_gain
from covregret.analyses.feasibility import infeasible_notices, rounding
from covregret.analyses.report import assemble_log, log_figures, solve_at_mean
from covregret.analyses.setting import Setting, bind_table, by_column, read_costs
from covregret.contract.replies import Report
from covregret.contract.requests import ArchiveRequest, Options
from covregret.core.arrays import Floats, spread_rows
from covregret.core.decomposition import ActingOnMean, Decomposition
from covregret.core.evidence import Evidence
from covregret.core.log import Log
from covregret.core.losses import is_unpaid
from covregret.model import Notice
from covregret.solvers.solver import RowName, Solver

OFTEN_ENOUGH = 3
SPOT_CHECKS = 6


def problem_notices(evidence: Evidence, solver: Solver, name: RowName, field: str = "decisions") -> list[Notice]:
    """Whether the logged decisions are feasible, and best, for the stated problem."""
    log, program = evidence.log, solver.program
    notices = infeasible_notices(program, log.decisions, field, name)
    order = basis.order_notices(evidence, name)
    if any(notice.code != "decisions_never_change" for notice in order):
        return notices + order
    rows = np.union1d(spread_rows(log.n, SPOT_CHECKS), np.append(evidence.suspects, evidence.temptations()))
    costs, logged = log.costs(rows), log.decisions[rows]
    best = solver.solve(costs, lambda row: name(int(rows[row])))
    gaps = np.vecdot(costs - solver.level, logged - best) + program.quadratic(logged) - program.quadratic(best)
    # Rounding a decision moves it off the constraints, where it can gain or lose in proportion to the costs' level.
    slack, share = rounding(log.decisions)
    moved = np.minimum(np.abs(logged - best), slack + share * np.abs(best))
    allowed = evidence.tolerance + np.vecdot(moved, np.abs(costs - solver.level))
    if (gaps > allowed).any():
        worst = int((gaps - allowed).argmax())
        order.append(
            basis.not_optimal(f"solving {name(int(rows[worst]))} gives one that is better by {gaps[worst]:.4g}")
        )
    elif program.hessian is None and evidence.against_linear and not notices:
        order.append(basis.not_optimal(basis.better_elsewhere(evidence.against_linear, name)))
    return notices + order


def _with_problem(
    log: Log, setting: Setting, options: Options, name: RowName, notices: list[Notice], *, solved: bool
) -> Report:
    solver = setting.solver(log.costs(spread_rows(log.n, 64)))
    acting = solve_at_mean(log, solver, options.interval)
    faults = [] if solved else problem_notices(Evidence(log), solver, name)
    figures, terms, found = log_figures(log, acting, options.confidence, options.interval, optimal=not faults)
    return assemble_log(
        setting,
        figures,
        log,
        acting.decision,
        notices=notices + faults + found,
        basis="closed_form" if solver.closed_form else "solved",
        interval_method=terms.method,
        confidence=options.confidence,
        engine=solver.engine.name,
        solves=solver.solves,
    )


def _given(evidence: Evidence, decision: Floats, name: RowName) -> tuple[ActingOnMean, list[Notice]]:
    log, faults = evidence.log, basis.order_notices(evidence, name)
    if evidence.affine_fit or evidence.against_linear:
        return ActingOnMean(decision), faults
    gain = float(log.cost_mean @ (decision - log.decisions[log.drift.argmin()]))
    if gain > evidence.tolerance and not faults and evidence.times_logged(int(log.drift.argmin()), 2) > 1:
        message = (
            f"At the mean cost, the decision of {name(int(log.drift.argmin()))} is better than decision_at_mean by "
            f"{gain:.4g}; check its order of columns, or leave it out."
        )
        faults = [Notice(code="decision_at_mean_not_best", message=message)]
    return basis.among_logged(evidence, decision), faults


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
    log: Log,
    setting: Setting,
    options: Options,
    name: RowName,
    notices: list[Notice],
    *,
    given: Floats | None = None,
    bracket: bool = False,
    solved: bool = False,
) -> Report:
    """`solved` says that the decisions are the solver's own, and need no check."""
    if setting.program:
        return _with_problem(log, setting, options, name, notices, solved=solved)
    evidence = Evidence(log)
    acting: ActingOnMean | None
    if given is None:
        inferred = basis.infer(evidence, name)
        found, decision, faults = inferred.basis, inferred.decision, inferred.notices
        acting = basis.among_logged(evidence, decision) if decision is not None and found == "best_logged" else None
    else:
        found, decision = "given", given
        acting, faults = _given(evidence, given, name)
    figures, terms, warnings = log_figures(log, acting, options.confidence, options.interval, optimal=not faults)

    ends = None
    if evidence_fit := found == "affine" and evidence.affine_fit:
        figures = figures.as_affine(quadratic=evidence_fit.symmetric)
    elif found == "best_logged" and figures.regret and decision is not None:
        regret = figures.regret.estimate
        gain = most_hidden_gain(log, regret) if bracket else None
        ends = None if gain is None else (regret + 0.0, regret + gain + 0.0)
        times = evidence.times_logged(int(log.drift.argmin()), OFTEN_ENOUGH)
        if times < OFTEN_ENOUGH:
            faults = [basis.rarely_logged(times)]
            if options.interval != "clt":
                figures = allow_for_unseen(figures, gain, maybe_curved=times == 1 and bool((decision % 1).any()))
    return assemble_log(
        setting,
        figures,
        log,
        decision,
        notices=notices + faults + warnings,
        basis=found,
        bracket=ends,
        interval_method=terms.method,
        confidence=options.confidence,
        engine="none",
        solves=int(ends is not None),
    )


def _run(request: ArchiveRequest) -> Report:
    rows = read_costs(request, request.problem, {"costs": request.costs, "decisions": request.decisions})
    values = rows.tables["costs"]
    setting = bind_table(request.problem, request.sense, rows.columns, values)
    given = request.decision_at_mean
    if given is not None:
        given = by_column(given, rows.columns, values.shape[1], "decision_at_mean", "costs")
    log = Log(values, rows.tables["decisions"], setting.sign)
    return archive_report(log, setting, request, rows.name, rows.notices, given=given, bracket=request.bracket)


ARCHIVE = Analysis("/regret/archive", "Regret from a log of costs and decisions", ArchiveRequest, Report, _run)
