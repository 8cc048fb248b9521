"""The best decisions in hindsight, solved or logged once for all the policies that are compared."""

from dataclasses import dataclass, field

from covregret.analysis.archives.scoring import archive_report
from covregret.analysis.binding import BoundProblem
from covregret.analysis.by_row.report import score_rows
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.from_table import solved_report
from covregret.analysis.options import RowOptions
from covregret.analysis.reporting.report import Report
from covregret.core.arrays import Floats
from covregret.core.moments import Moments
from covregret.notices import Notice
from covregret.presentation.estimate import Estimate
from covregret.readers.alignment import AlignedTables
from covregret.validation import Output

#: These speak of a Report's own figures, or are given again for the policies.
_NOT_PASSED_ON = {"residual_is_large", "few_rows", "serial_correlation", "no_loss_seen", "few_losses"}


class ActOnMean(Output):
    """Always acting on the mean cost. That mean has seen the rows that score it, so no_forecast is the yardstick."""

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
    #: What speaks against the intervals of any figure from these rows.
    doubts: list[Notice] = field(default_factory=list)


def looks_curved(report: Report) -> bool:
    """Whether an archive with no problem shows that c'z is not its whole objective."""
    return report.basis == "affine" or any(notice.code == "decision_at_mean_unknown" for notice in report.warnings)


def _acting(report: Report) -> ActOnMean:
    return ActOnMean(regret=report.regret, objective_regret=report.objective_regret)


def solve_hindsight(problems: RowProblems, options: RowOptions) -> Hindsight:
    report, best = solved_report(problems, options)
    doubts = [notice for notice in report.warnings if notice.code == "covariance_estimated"]
    return Hindsight(best, _acting(report), problems.program.hessian is None, list(problems.bound.notices), doubts)


def find_hindsight(
    rows: AlignedTables, bound: BoundProblem, problems: RowProblems | None, options: RowOptions
) -> Hindsight | None:
    if (logged := rows.tables.get("decisions")) is None:
        return None if problems is None else solve_hindsight(problems, options)
    if problems and problems.form:
        report, logged = score_rows(problems, options, logged=True)
    else:
        report = archive_report(Moments(rows.tables["costs"], logged, bound.sign), bound, options, rows.name, [])
    notices = [notice for notice in report.warnings if notice.code not in _NOT_PASSED_ON]
    if curved := looks_curved(report):
        message = "decisions fit a quadratic objective, but policies are ranked by c'z alone; send problem."
        notices.append(Notice(code="objective_unknown", message=message))
    linear = problems is None or problems.program.hessian is None
    return Hindsight(logged, _acting(report), linear and not curved, notices)
