"""The Report, which several questions and the monitors reply with."""

from typing import Literal

from covregret.analysis.reporting.summary import sheets_of, summary_of
from covregret.core.arrays import Floats
from covregret.core.seasons import Pattern
from covregret.presentation.estimate import Estimate, IntervalMethod
from covregret.presentation.reply import Answer
from covregret.presentation.sheet import Sheet
from covregret.presentation.summary import Summary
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


class Report(Answer):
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
        return summary_of(self)

    def _sheets(self) -> dict[str, Sheet | None]:
        return sheets_of(self)
