"""What /saa replies."""

from covregret.analysis.report import Report, report_figures
from covregret.presentation.charts import Chart, figures_chart
from covregret.presentation.estimate import Estimate
from covregret.presentation.reply import Reply
from covregret.presentation.summary import Summary, shown
from covregret.validation import Output


class Seconds(Output):
    """Time on the wall clock, without reading the input or importing cvxpy."""

    saa: float
    """For solving every scenario through cvxpy."""
    estimator: float
    """For the report."""


class SaaReply(Reply):
    """Sample average approximation beside covregret's own answer."""

    saa: Estimate
    """The regret of acting on the mean of the rows, with every row solved through cvxpy."""
    report: Report
    """What /regret/problem answers, or /regret/archive where decisions were sent."""
    covariance_gap: float | None
    """|covariance - saa| / |covariance|; null where the covariance is zero."""
    solver: str
    """The solver that cvxpy called."""
    seconds: Seconds
    """How long each took."""

    def _summary(self) -> Summary:
        report, seconds = self.report._summary(), self.seconds
        methods = [
            ["method", "regret", "seconds"],
            [f"SAA ({self.solver})", shown(self.saa.estimate), f"{seconds.saa:.3g}"],
            [
                "covregret",
                shown(self.report.regret.estimate if self.report.regret else None),
                f"{seconds.estimator:.3g}",
            ],
        ]
        return Summary(report.headline, [methods, *report.tables], self.warnings)

    def _charts(self) -> list[Chart]:
        figures = report_figures(self.report) | {"SAA": self.saa}
        return [figures_chart("Regret and its parts", figures, self.report.confidence), *self.report._charts()[1:]]
