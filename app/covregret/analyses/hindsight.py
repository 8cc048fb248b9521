"""The best decisions in hindsight, solved or logged once for all the policies that are compared."""

from dataclasses import dataclass

from covregret.analyses.archive import archive_report
from covregret.analyses.report import log_figures, solve_at_mean, solved_log
from covregret.analyses.setting import Setting
from covregret.contract.replies import ActOnMean, Report, estimate
from covregret.contract.requests import Options
from covregret.core.arrays import Floats
from covregret.core.log import Log
from covregret.model import Notice
from covregret.readers.rows import Rows
from covregret.solvers.solver import Solver

#: These speak of a Report's own figures, or are given again for the policies.
_NOT_PASSED_ON = {"residual_is_large", "few_rows", "serial_correlation", "no_loss_seen", "few_losses"}


@dataclass(frozen=True)
class Hindsight:
    decisions: Floats
    act_on_mean: ActOnMean
    #: Whether c'z is the whole objective, as far as anything shows.
    linear: bool
    notices: list[Notice]


def looks_curved(report: Report) -> bool:
    """Whether an archive with no problem shows that c'z is not its whole objective."""
    return report.basis == "affine" or any(notice.code == "decision_at_mean_unknown" for notice in report.warnings)


def find_hindsight(
    costs: Floats, rows: Rows, setting: Setting, solver: Solver | None, options: Options
) -> Hindsight | None:
    linear = solver is None or solver.program.hessian is None
    if (logged := rows.tables.get("decisions")) is not None:
        report = archive_report(Log(rows.tables["costs"], logged, setting.sign), setting, options, rows.name, [])
        notices = [notice for notice in report.warnings if notice.code not in _NOT_PASSED_ON]
        if curved := looks_curved(report):
            message = "decisions fit a quadratic objective, but policies are ranked by c'z alone; send problem."
            notices.append(Notice(code="objective_unknown", message=message))
        acting = ActOnMean(regret=report.regret, objective_regret=report.objective_regret)
        return Hindsight(logged, acting, linear and not curved, notices)
    if solver is None:
        return None
    log = solved_log(costs, solver, rows.name)
    figures = log_figures(log, solve_at_mean(log, solver, options.interval), options.confidence, options.interval)[0]
    figures = figures.as_affine() if solver.closed_form else figures
    acting = ActOnMean(regret=estimate(figures.regret), objective_regret=estimate(figures.objective_regret))
    return Hindsight(log.decisions, acting, linear, [])
