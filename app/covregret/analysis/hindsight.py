"""The best decisions in hindsight, solved or logged once for all the policies that are compared."""

from dataclasses import dataclass

from covregret.analysis.archives.scoring import archive_report
from covregret.analysis.assembly import log_figures, solve_at_mean, solved_log
from covregret.analysis.binding import BoundProblem
from covregret.analysis.options import EstimationOptions
from covregret.analysis.report import Report
from covregret.core.arrays import Floats
from covregret.core.moments import Moments
from covregret.notices import Notice
from covregret.presentation.estimate import Estimate, estimate
from covregret.readers.alignment import AlignedTables
from covregret.solvers.solver import Solver
from covregret.validation import Output

#: These speak of a Report's own figures, or are given again for the policies.
_NOT_PASSED_ON = {"residual_is_large", "few_rows", "serial_correlation", "no_loss_seen", "few_losses"}


class ActOnMean(Output):
    """Always acting on the mean cost, as a yardstick for the policies."""

    regret: Estimate | None
    """Its loss in c'z."""
    objective_regret: Estimate | None
    """Its loss in the whole objective."""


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
    costs: Floats, rows: AlignedTables, bound: BoundProblem, solver: Solver | None, options: EstimationOptions
) -> Hindsight | None:
    linear = solver is None or solver.program.hessian is None
    if (logged := rows.tables.get("decisions")) is not None:
        report = archive_report(Moments(rows.tables["costs"], logged, bound.sign), bound, options, rows.name, [])
        notices = [notice for notice in report.warnings if notice.code not in _NOT_PASSED_ON]
        if curved := looks_curved(report):
            message = "decisions fit a quadratic objective, but policies are ranked by c'z alone; send problem."
            notices.append(Notice(code="objective_unknown", message=message))
        acting = ActOnMean(regret=report.regret, objective_regret=report.objective_regret)
        return Hindsight(logged, acting, linear and not curved, notices)
    if solver is None:
        return None
    moments = solved_log(costs, solver, rows.name)
    figures = log_figures(
        moments, solve_at_mean(moments, solver, options.interval), options.confidence, options.interval
    ).figures
    figures = figures.as_affine() if solver.closed_form else figures
    acting = ActOnMean(regret=estimate(figures.regret), objective_regret=estimate(figures.objective_regret))
    return Hindsight(moments.decisions, acting, linear, [])
