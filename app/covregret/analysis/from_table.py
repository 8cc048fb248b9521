"""Regret from a table of costs: with its rows solved, or with their best decisions logged."""

from functools import partial

from covregret.analysis.archives.scoring import PeriodsOf, archive_report
from covregret.analysis.assembly import assemble_log, log_figures, solve_at_mean, solved_log
from covregret.analysis.binding import BoundProblem
from covregret.analysis.by_row.report import score_rows
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.calendar import calendar_of_log, calendar_of_problem
from covregret.analysis.options import RowOptions, UncertainProblem
from covregret.analysis.reporting.report import Report, periods_of
from covregret.core.arrays import Floats
from covregret.core.moments import Moments
from covregret.notices import Notice
from covregret.readers.alignment import AlignedTables
from covregret.solvers.solver import Solver


def _periods(rows: AlignedTables, options: RowOptions) -> PeriodsOf:
    return partial(periods_of, rows) if options.return_periods else lambda _: None


def solved_report(problems: RowProblems, options: RowOptions) -> tuple[Report, Floats]:
    """The Report, without the warnings of the tables, and each row's best decision."""
    solver, rows = problems.solver, problems.tables
    if problems.form or not isinstance(solver, Solver):
        return score_rows(problems, options)
    moments = solved_log(problems.costs, solver, rows.name)
    acting = solve_at_mean(moments, solver, options.interval)
    figures, sampling, notices, losses = log_figures(moments, acting, options.confidence, options.interval)
    report = assemble_log(
        problems.bound,
        figures.as_affine() if solver.closed_form else figures,
        moments,
        acting.decision,
        notices=notices,
        basis="closed_form" if solver.closed_form else "solved",
        interval_method=sampling.method,
        confidence=options.confidence,
        engine=solver.engine.name,
        solves=solver.solves,
        periods=_periods(rows, options)(losses),
    )
    return report, moments.decisions


def table_report(rows: AlignedTables, bound: BoundProblem, request: UncertainProblem) -> Report:
    problems = RowProblems(bound, rows)
    report, best = solved_report(problems, request)
    notices = rows.notices + report.warnings
    if request.tolerance is not None or "scenarios" in request.model_fields_set:
        message = "scenarios and tolerance apply to a distribution, and every row of costs was solved; leave them out."
        notices.append(Notice(code="options_ignored", message=message))
    decisions = rows.as_sent(problems.shown(best)).tolist() if request.return_decisions else None
    calendar = calendar_of_problem(problems, best, request)
    return report.model_copy(update={"warnings": notices, "decisions": decisions, "calendar": calendar})


def logged_report(
    rows: AlignedTables, bound: BoundProblem, options: RowOptions, *, given: Floats | None = None, bracket: bool = False
) -> Report:
    """For the table `decisions`. `given` is the decision at the mean cost."""
    if bound.form:
        report, best = score_rows(problems := RowProblems(bound, rows), options, logged=True)
        calendar = calendar_of_problem(problems, best, options)
        return report.model_copy(update={"warnings": rows.notices + report.warnings, "calendar": calendar})
    moments = Moments(rows.tables["costs"], rows.tables["decisions"], bound.sign)
    periods = _periods(rows, options)
    report = archive_report(
        moments, bound, options, rows.name, rows.notices, given=given, bracket=bracket, periods=periods
    )
    if rows.labels is None:
        return report
    if bound.program:
        calendar = calendar_of_problem(RowProblems(bound, rows), moments.decisions, options)
    else:
        calendar = calendar_of_log(rows, bound.sign, options) if report.basis == "best_logged" else None
    return report.model_copy(update={"calendar": calendar})
