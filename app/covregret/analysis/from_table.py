"""Regret from a problem and a table of its costs: every row is solved."""

from covregret.analysis.assembly import assemble_log, log_figures, solve_at_mean, solved_log
from covregret.analysis.binding import BoundProblem
from covregret.analysis.options import UncertainProblem
from covregret.analysis.report import Report
from covregret.notices import Notice
from covregret.readers.alignment import AlignedTables


def table_report(rows: AlignedTables, bound: BoundProblem, request: UncertainProblem) -> Report:
    values = rows.tables["costs"]
    costs = values if bound.sense == "min" else -values
    solver = bound.solver(costs)
    moments = solved_log(costs, solver, rows.name)
    acting = solve_at_mean(moments, solver, request.interval)
    figures, sampling, notices = log_figures(moments, acting, request.confidence, request.interval)
    if request.tolerance is not None or "scenarios" in request.model_fields_set:
        message = "scenarios and tolerance apply to a distribution, and every row of costs was solved; leave them out."
        notices.append(Notice(code="options_ignored", message=message))
    return assemble_log(
        bound,
        figures.as_affine() if solver.closed_form else figures,
        moments,
        acting.decision,
        notices=rows.notices + notices,
        basis="closed_form" if solver.closed_form else "solved",
        interval_method=sampling.method,
        confidence=request.confidence,
        engine=solver.engine.name,
        solves=solver.solves,
        decisions=rows.as_sent(moments.decisions).tolist() if request.return_decisions else None,
    )
