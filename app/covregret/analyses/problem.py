"""Regret from an optimisation problem, and a table or a distribution of its costs."""

from covregret.analyses.analysis import Analysis
from covregret.analyses.distribution import Request, continuous_report, discrete_report
from covregret.analyses.report import assemble_log, log_figures, solve_at_mean, solved_log
from covregret.analyses.scenarios import bind_continuous, bind_discrete
from covregret.analyses.setting import Setting, bind_table, read_costs
from covregret.contract.replies import Report
from covregret.contract.requests import ProblemRequest
from covregret.model import Notice
from covregret.problems.distributions import Discrete
from covregret.readers.rows import Rows


def table_report(rows: Rows, setting: Setting, request: Request) -> Report:
    values = rows.tables["costs"]
    costs = values if setting.sense == "min" else -values
    solver = setting.solver(costs)
    log = solved_log(costs, solver, rows.name)
    acting = solve_at_mean(log, solver, request.interval)
    figures, terms, notices = log_figures(log, acting, request.confidence, request.interval)
    if request.tolerance is not None or "scenarios" in request.model_fields_set:
        message = "scenarios and tolerance apply to a distribution, and every row of costs was solved; leave them out."
        notices.append(Notice(code="options_ignored", message=message))
    return assemble_log(
        setting,
        figures.as_affine() if solver.closed_form else figures,
        log,
        acting.decision,
        notices=rows.notices + notices,
        basis="closed_form" if solver.closed_form else "solved",
        interval_method=terms.method,
        confidence=request.confidence,
        engine=solver.engine.name,
        solves=solver.solves,
        decisions=rows.as_sent(log.decisions).tolist() if request.return_decisions else None,
    )


def _run(request: ProblemRequest) -> Report:
    if isinstance(request.distribution, Discrete):
        return discrete_report(*bind_discrete(request.distribution, request.problem, request), request)
    if request.distribution:
        return continuous_report(*bind_continuous(request.distribution, request.problem, request), request)
    rows = read_costs(request, request.problem, {"costs": request.costs})
    return table_report(rows, bind_table(request.problem, request.sense, rows.columns, rows.tables["costs"]), request)


PROBLEM = Analysis("/regret/problem", "Regret from a problem and its uncertain costs", ProblemRequest, Report, _run)
