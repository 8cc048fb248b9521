"""What /forecast-value replies."""

from typing import Literal

from covregret.analysis.reporting.report import CalendarEffect, Periods
from covregret.presentation.estimate import Estimate, IntervalMethod
from covregret.presentation.reply import Answer
from covregret.presentation.sheet import Sheet
from covregret.presentation.summary import Summary
from covregret.questions.forecast_value.summary import sheets_of, summary_of
from covregret.validation import Output


class GroupValue(Output):
    """What knowing one group of costs is worth."""

    name: str
    """The group's name, or the column's."""
    value: Estimate
    """The gain per period from knowing it alone. From a table, a worthless group's may be a little below zero."""


class QualityValue(Output):
    """What a forecast of a given quality is worth."""

    r_squared: float
    """The share of the costs' whole covariance that it explains, in their differences as in their level."""
    value: Estimate
    """Its gain per period."""


class ForecastValue(Answer):
    """What forecasts gain on acting on the mean cost, in the whole objective. A gain is positive."""

    perfect: Estimate
    """The gain per period from knowing every cost. No forecast is worth more."""
    groups: list[GroupValue]
    """In the request's order, or else in the order of the columns."""
    groups_left_out: int
    """Where no groups were sent and the columns are many: how many less promising ones were not valued."""
    curve: list[QualityValue]
    """In the order of r_squared."""
    objective_at_mean: float
    """The mean objective of always acting on the mean cost, in the sign of the values as sent."""
    periods: Periods | None = None
    """On request: each row's objective regret from acting on the mean cost."""
    calendar: list[CalendarEffect] | None = None
    """For each clear pattern in dated rows, what following it would save; the most valuable first."""
    interval_method: IntervalMethod
    """How the intervals were made; exact where nothing was sampled."""
    n: int
    """The number of rows or draws."""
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
