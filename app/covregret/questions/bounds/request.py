"""What /bounds takes."""

from typing import Self

from pydantic import model_validator

from covregret.analysis.options import (
    EstimationOptions,
    require_one_of,
)
from covregret.problems.distributions import Distribution
from covregret.problems.fields import Magnitude, Positive
from covregret.problems.kinds.any_kind import Problem
from covregret.problems.table_field import TableField


class BoundsRequest(EstimationOptions):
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
        require_one_of(self, "costs", "distribution")
        return self
