"""What /saa replies."""

from dataclasses import replace
from typing import Self

from covregret.analysis.reporting.report import Report
from covregret.presentation.estimate import Estimate
from covregret.presentation.inputs import Inputs
from covregret.presentation.reply import Answer
from covregret.presentation.sheet import Sheet, figures_sheet
from covregret.presentation.summary import Section, Summary
from covregret.presentation.wording import as_loss, negated
from covregret.text import shown
from covregret.validation import Output


class Seconds(Output):
    """Time on the wall clock, without reading the input or importing cvxpy."""

    saa: float
    """For solving every scenario through cvxpy."""
    estimator: float
    """For the report."""


class SaaReply(Answer):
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

    def _with_inputs(self, inputs: Inputs | None) -> Self:
        return self.model_copy(update={"inputs": inputs, "report": self.report._with_inputs(inputs)})

    def _summary(self) -> Summary:
        report, words = self.report._summary(), self._words()
        own = self.report.regret.estimate if self.report.regret else None
        methods = [
            ["method", "linear loss" if self.report.regret != self.report.objective_regret else "loss", "seconds"],
            [f"SAA ({self.solver})", words.money(negated(self.saa.estimate)), shown(self.seconds.saa, 3)],
            ["covregret", words.money(negated(own)), shown(self.seconds.estimator, 3)],
        ]
        check = Section("The check against solving every scenario through cvxpy", [methods])
        return replace(report, findings=[*report.findings, check], warnings=self.warnings)

    def _sheets(self) -> dict[str, Sheet | None]:
        figures = {"SAA": as_loss(self.saa), "covregret": as_loss(self.report.regret)}
        return self.report._sheets() | {"methods": figures_sheet("loss", figures)}
