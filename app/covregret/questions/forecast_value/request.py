"""What /forecast-value takes."""

from typing import Annotated

from pydantic import Field

from covregret.analysis.options import ProblemAndCosts

#: Each group, and each point of the curve, solves every row again.
MOST_GROUPS, MOST_POINTS = 100, 20

Share = Annotated[float, Field(ge=0, le=1)]
GroupName = Annotated[str, Field(pattern=r"^[^\x00-\x1f\x7f]{1,100}$")]
Members = Annotated[list[str | int], Field(min_length=1)]
Groups = Annotated[dict[GroupName, Members], Field(min_length=1, max_length=MOST_GROUPS)]


class ForecastValueRequest(ProblemAndCosts):
    """A problem, what is known of its costs, and the forecasts to put a value on."""

    groups: Groups | None = None
    """By name, the columns that one forecast would reveal. A final * matches any ending. By default each column."""
    r_squared: list[Share] = Field(default_factory=lambda: [0.1, 0.25, 0.5, 0.75, 0.9], max_length=MOST_POINTS)
    """The shares of the costs' whole covariance that a forecast explains. By default 0.1, 0.25, 0.5, 0.75 and 0.9."""
