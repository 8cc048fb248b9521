"""The fields that several requests share."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from covregret.core.sampling.intervals import Choice
from covregret.problems.distributions import Distribution
from covregret.problems.fields import Positive
from covregret.problems.kinds.any_kind import Problem
from covregret.problems.table_field import TableField
from covregret.readers.options import ReadOptions
from covregret.validation import Input

Seed = Annotated[int, Field(ge=0, lt=2**63)]
Scenarios = Annotated[int, Field(ge=2, le=2**62)]
Confidence = Annotated[float, Field(gt=0, lt=1)]
# Shared, since it is immutable; pydantic would copy a plain default for every request.
AS_SENT = ReadOptions()


class EstimationOptions(Input):
    sense: Literal["min", "max"] | None = None
    """Whether the values are costs to minimise or gains to maximise. By default the problem's kind says, else min."""
    confidence: Confidence = 0.95
    """The level of every interval, between 0 and 1."""
    time_limit: Positive | None = None
    """Seconds after which the work stops. The server's own limit caps it."""
    interval: Choice = "auto"
    """auto notices serial correlation; iid assumes none; serial allows for it; clt is the plain normal interval."""
    read: ReadOptions = Field(default_factory=lambda: AS_SENT)
    """How the tables are read."""


class RowOptions(EstimationOptions):
    return_periods: bool = False
    """Also return each row's loss, in time order."""


class WithKnown(RowOptions):
    known: TableField | None = None
    """What was known before each row's decision, such as volumes. The problem refers to its columns by name."""


def require_one_of(request: Any, first: str, second: str) -> None:
    if (getattr(request, first) is None) == (getattr(request, second) is None):
        raise ValueError(f"needs either {first} or {second}, and not both")


class ProblemAndCosts(WithKnown):
    problem: Problem
    """The optimisation problem."""
    costs: TableField | None = None
    """A row for each scenario; every row is solved."""
    distribution: Distribution | None = None
    """The distribution of the costs, in place of a table."""
    scenarios: Scenarios = 4096
    """The most scenarios to draw from a distribution."""
    seed: Seed = 0
    """Fixes the draws from a distribution."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_one_of(self, "costs", "distribution")
        if self.distribution and (self.known is not None or self.return_periods):
            field = "return_periods" if self.return_periods else "known"
            raise ValueError(f"has {field}, which needs a table of costs and not a distribution; send costs")
        return self


class UncertainProblem(ProblemAndCosts):
    tolerance: Positive | None = None
    """Stop drawing once the regret's interval has this half-width."""
    return_decisions: bool = False
    """Also return each row's decision."""


class AgainstHindsight(WithKnown):
    costs: TableField
    """The costs as they turned out, a row for each period."""
    problem: Problem | None = None
    """The optimisation problem."""
    decisions: TableField | None = None
    """For each row, the decision that was best in hindsight. Without them, the problem is solved."""
