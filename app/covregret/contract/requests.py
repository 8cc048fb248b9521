"""Requests. The routes, the OpenAPI document and the Python functions all take their fields from here."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from covregret.core.intervals import Choice
from covregret.model import Input
from covregret.problems.any_kind import Problem
from covregret.problems.distributions import Distribution
from covregret.problems.fields import ByColumn, Magnitude, Positive
from covregret.problems.table_field import TableField
from covregret.problems.two_stage import Newsvendor
from covregret.readers.options import ReadOptions

Seed = Annotated[int, Field(ge=0, lt=2**63)]
Scenarios = Annotated[int, Field(ge=2, le=2**62)]
Confidence = Annotated[float, Field(gt=0, lt=1)]
# Shared, since it is immutable; pydantic would copy a plain default for every request.
_AS_SENT = ReadOptions()


class Options(Input):
    sense: Literal["min", "max"] | None = None
    """Whether the values are costs to minimise or gains to maximise. By default the problem's kind says, else min."""
    confidence: Confidence = 0.95
    """The level of every interval, between 0 and 1."""
    time_limit: Positive | None = None
    """Seconds after which the work stops. The server's own limit caps it."""
    interval: Choice = "auto"
    """auto notices serial correlation; iid assumes none; serial allows for it; clt is the plain normal interval."""
    read: ReadOptions = Field(default_factory=lambda: _AS_SENT)
    """How the tables are read."""


def _one_of(request: Any, first: str, second: str) -> None:
    if (getattr(request, first) is None) == (getattr(request, second) is None):
        raise ValueError(f"needs either {first} or {second}, and not both")


class ArchiveRequest(Options):
    """Logged costs, and the decisions that were best for them."""

    costs: TableField
    """A row for each period, and a column for each decision variable."""
    decisions: TableField
    """For each row of costs, the decision that was best in hindsight."""
    problem: Problem | None = None
    """The problem that the decisions solve. It is solved at the mean cost, and for a few rows as a check."""
    decision_at_mean: ByColumn | None = None
    """The best decision at the mean cost, in place of the problem: a list, or an object by name."""
    bracket: bool = False
    """Also give the range that holds this sample's regret for every feasible set that fits the archive."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.problem is not None and self.decision_at_mean is not None:
            raise ValueError("has both problem and decision_at_mean; send one of them")
        return self


class _UncertainProblem(Options):
    problem: Problem
    """The optimisation problem."""
    costs: TableField | None = None
    """A row for each scenario; every row is solved."""
    distribution: Distribution | None = None
    """The distribution of the costs, in place of a table."""
    seed: Seed = 0
    """Fixes the draws from a distribution."""
    tolerance: Positive | None = None
    """Stop drawing once the regret's interval has this half-width."""
    return_decisions: bool = False
    """Also return each row's decision."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_of(self, "costs", "distribution")
        return self


class ProblemRequest(_UncertainProblem):
    """An optimisation problem, and what is known of its costs."""

    scenarios: Scenarios = 4096
    """The most scenarios to draw from a distribution."""


class SaaRequest(_UncertainProblem):
    """A problem to solve for every scenario through cvxpy."""

    scenarios: Scenarios = 1000
    """The number of plain draws from a distribution."""
    decisions: TableField | None = None
    """The best decision for each row of costs. With it, the report is that of the archive."""

    @model_validator(mode="after")
    def _check_decisions(self) -> Self:
        if self.decisions is not None and self.costs is None:
            raise ValueError("has decisions but no costs; send the costs that they answer")
        return self


class BoundsRequest(Options):
    """What is known of the costs and of the problem. A constant given here wins over one that could be derived."""

    costs: TableField | None = None
    """A row for each period."""
    distribution: Distribution | None = None
    """The distribution of the costs, in place of a table."""
    problem: Problem | None = None
    """The problem, from which constants are derived. A few rows are solved, to test a decision_diameter."""
    lipschitz: Magnitude | None = None
    """L: the best decision moves by at most L times the move in the costs."""
    curvature: Magnitude | None = None
    """M: a bound on the second derivative of the best decision."""
    strong_convexity: Positive | None = None
    """m: the objective is m-strongly convex."""
    cost_norm: Magnitude | None = None
    """B: no row of costs can have a Euclidean norm above it."""
    decision_diameter: Magnitude | None = None
    """D: no two decisions are further apart."""
    tolerance: Positive | None = None
    """The sampling error of the covariance for which to count the rows needed."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_of(self, "costs", "distribution")
        return self


class Policy(Input):
    """What was decided, or forecast, before each row's costs were known."""

    decisions: TableField | None = None
    """The decision taken for each row."""
    predicted_costs: TableField | None = None
    """The forecast of each row's costs; the decision is the best one for it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        _one_of(self, "decisions", "predicted_costs")
        return self


class _AgainstHindsight(Options):
    costs: TableField
    """The costs as they turned out, a row for each period."""
    problem: Problem | None = None
    """The optimisation problem."""
    decisions: TableField | None = None
    """For each row, the decision that was best in hindsight. Without them, the problem is solved."""


class CompareRequest(_AgainstHindsight):
    """Policies or forecasts, and the costs that they met."""

    policies: dict[Annotated[str, Field(pattern=r"^[^\x00-\x1f\x7f]{1,100}$")], Policy] = Field(min_length=1)
    """Each policy, by a name of up to 100 characters."""
    ties: Literal["any", "worst"] = "any"
    """Where several decisions are best for a prediction: score any of them, or the one that turns out worst."""
    return_gradient: bool = False
    """Also return each row's SPO+ subgradient."""
    seed: Seed = 0
    """Fixes the bootstrap of the model confidence set."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.problem is None and any(policy.decisions is None for policy in self.policies.values()):
            raise ValueError("has predicted_costs but no problem; send the problem that turns them into decisions")
        return self


class RollingRequest(_AgainstHindsight):
    """Costs through time, and the length of the window that predicts each next row's regret."""

    window: int = Field(ge=2, le=2**31)
    """The number of rows in each window."""
    step: int = Field(1, ge=1, le=2**31)
    """The number of rows from one window to the next."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.problem is None and self.decisions is None:
            raise ValueError("needs problem or decisions; send one or both")
        return self


class DemandRequest(Options):
    """A log of demand, and what it costs to order too little or too much."""

    demand: TableField
    """A row for each period, and a column for each item."""
    problem: Newsvendor
    """The costs of a unit short and of a unit left over."""
    orders: TableField | None = None
    """What was really ordered for each row."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.sense == "max":
            raise ValueError("has sense max, but underage and overage are costs; leave sense out")
        return self


class InspectRequest(Input):
    """One table."""

    costs: TableField
    """The table, in any form that the analyses take."""
    as_decisions: bool = False
    """Read it as decisions are read, with true and false as 1 and 0."""
    read: ReadOptions = _AS_SENT
    """How the table is read."""
