"""The Report, which several questions and the monitors reply with."""

from typing import Literal

from covregret.core.arrays import Floats
from covregret.core.seasons import Pattern
from covregret.presentation.charts import (
    Chart,
    figures_chart,
    largest_chart,
)
from covregret.presentation.estimate import Estimate, IntervalMethod
from covregret.presentation.reply import Reply
from covregret.presentation.summary import (
    MOST_LINES,
    Summary,
    TextTable,
    figure_rows,
    loss,
    shown,
)
from covregret.readers.alignment import AlignedTables
from covregret.validation import Output

Basis = Literal["given", "solved", "closed_form", "affine", "best_logged", "unknown"]


class Contribution(Output):
    """One column's part in the regret."""

    name: str
    """The column's name, or its position from 0."""
    mean: float
    """The column's mean, as sent."""
    covariance: float
    """Its share of the covariance: where the loss comes from. /forecast-value says what a forecast is worth."""
    residual: float | None
    """Its share of the residual."""
    mean_gradient: float | None
    """The derivative of the objective regret with respect to the column's mean as sent."""


class Periods(Output):
    """Each row's loss, in time order."""

    at: list[str | int]
    """The rows' labels, or their positions from 0."""
    objective_regret: list[float]
    """Each row's loss in the whole objective."""


def periods_of(rows: AlignedTables, losses: Floats | None) -> Periods | None:
    if losses is None:
        return None
    return Periods(at=[rows.label(row) for row in range(len(losses))], objective_regret=(losses + 0.0).tolist())


class CalendarEffect(Output):
    """What deciding by the calendar alone would save."""

    pattern: Pattern
    """What the decision would go by."""
    value: Estimate
    """The saving per period against one rule for all periods. Both are scored on rows that did not choose them."""
    share: float
    """The saving as a share of what that one rule loses."""


class Report(Reply):
    """What uncertainty in the costs costs per period."""

    covariance: Estimate
    """The covariance of the costs with the decisions that are best for them."""
    residual: Estimate | None
    """What the covariance leaves out: the mean cost times the gap between mean decision and decision at the mean."""
    regret: Estimate | None
    """covariance + residual: the loss in c'z from acting on the mean cost in place of each period's own."""
    objective_regret: Estimate | None
    """The loss in the whole objective. It equals the regret unless there is a quadratic term."""
    basis: Basis
    """Where the decision at the mean cost came from."""
    decision_at_mean: list[float] | None
    """The best decision at the mean cost, in the order of variables. With known, its mean over the rows."""
    variables: list[str] | None = None
    """The names of the decision's variables: the columns', unless the problem has its own."""
    objective_in_hindsight: float | None
    """The mean objective when each period's costs are known, in the sign of the values as sent."""
    objective_at_mean: float | None
    """The mean objective of always acting on the mean cost, in the sign of the values as sent."""
    contributions: list[Contribution]
    """Each column's part, in column order."""
    bracket: tuple[float, float] | None = None
    """On request, for best_logged: holds this sample's regret for every feasible set that fits the archive."""
    decisions: list[list[float]] | None = None
    """On request: the best decision for each row that was used, in the order sent."""
    periods: Periods | None = None
    """On request: each row's objective regret, where that is known."""
    calendar: list[CalendarEffect] | None = None
    """For each clear pattern in dated rows, what following it would save; the most valuable first."""
    interval_method: IntervalMethod
    """How the intervals were made; exact where nothing was sampled."""
    n: int | None
    """The number of rows; null for a closed form on a distribution."""
    d: int
    """The number of columns."""
    sense: Literal["min", "max"]
    """Whether the values were minimised or maximised."""
    confidence: float
    """The level of the intervals."""
    engine: str
    """What solved the problem, in free text."""
    solves: int
    """The number of optimisation problems solved."""

    def _summary(self) -> Summary:
        if figure := quoted_regret(self):
            unknown = "costs" if self.sense == "min" else "values"
            headline = f"Not knowing the {unknown} in advance costs {loss(figure, self.confidence)}."
            if self.objective_regret != self.regret:
                headline += (
                    " That counts the quadratic term."
                    if self.objective_regret
                    else " That leaves out any quadratic term."
                )
        else:
            headline = "This log does not show what uncertainty costs; the warnings say why."
        largest = sorted(self.contributions, key=lambda column: column.covariance)[:MOST_LINES]
        columns = [["where the loss comes from", "covariance", "mean"]]
        columns += [[column.name, shown(column.covariance), shown(column.mean)] for column in largest]
        tables = [figure_rows(report_figures(self), self.confidence), *([columns] if figure else [])]
        return Summary(headline, tables + self._objective_tables(), self.warnings)

    def _objective_tables(self) -> list[TextTable]:
        """Where a problem was solved, so that a reversed or misread one is seen at a glance."""
        if self.basis not in ("solved", "closed_form") or self.objective_at_mean is None:
            return []
        return [
            [
                [f"objective, {'minimised' if self.sense == 'min' else 'maximised'}", "per period"],
                ["acting on the mean", shown(self.objective_at_mean)],
                ["in hindsight", shown(self.objective_in_hindsight)],
            ]
        ]

    def _charts(self) -> list[Chart]:
        shares = {column.name: column.covariance for column in self.contributions}
        figures = figures_chart("Regret and its parts", report_figures(self), self.confidence)
        return [
            figures,
            *([largest_chart("Largest contributions", shares, "share of the covariance")] if self.regret else []),
        ]


def quoted_regret(report: Report | None) -> Estimate | None:
    """In the whole objective, where that is known."""
    return (report.objective_regret or report.regret) if report else None


def report_figures(report: Report) -> dict[str, Estimate | None]:
    whole = report.objective_regret if report.objective_regret != report.regret else None
    return {
        "covariance": report.covariance,
        "residual": report.residual,
        "regret": report.regret,
        "objective regret": whole,
    }
