"""What /regret/two-stage takes."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator
from pydantic.json_schema import SkipJsonSchema

from covregret.analysis.options import RowOptions, Scenarios, Seed
from covregret.problems.distributions import Distribution
from covregret.problems.kinds.any_kind import Problem
from covregret.problems.table_field import TableField

#: More than any model that can be solved has variables in its first stage.
MOST_NAMES = 1_000_000


class TwoStageRequest(RowOptions):
    """A problem, the variables that are fixed first, and what is known of the outcome."""

    problem: Problem
    """A general problem with cost, or a model file. Every reference names a column of the outcomes."""
    first_stage: Annotated[list[str], Field(min_length=1, max_length=MOST_NAMES)] | None = None
    """The names of the variables that are fixed before the outcome is known. A final * matches any ending."""
    outcomes: TableField | None = None
    """Equally likely outcomes, one to a row."""
    distribution: Distribution | None = None
    """The distribution of the outcome, with names, in place of a table."""
    time: SkipJsonSchema[Any] = None
    """With SMPS: the time file. The core file is the problem."""
    stoch: SkipJsonSchema[Any] = None
    """With SMPS: the stoch file."""
    scenarios: Scenarios | None = None
    """The most outcomes to solve in full, and the number to draw otherwise: 4096, or fewer draws for a hard problem."""
    seed: Seed = 0
    """Fixes the draws from a distribution."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.time is None) != (self.stoch is None):
            raise ValueError("has only one of SMPS's time and stoch; send both")
        if sum(source is not None for source in (self.outcomes, self.distribution, self.stoch)) != 1:
            raise ValueError("needs exactly one of outcomes, distribution and SMPS's stoch")
        if self.stoch is None and self.first_stage is None:
            raise ValueError("needs first_stage; name the variables that are fixed before the outcome is known")
        if self.stoch is not None and self.first_stage is not None:
            raise ValueError("has first_stage, which the time file gives already; leave it out")
        if self.return_periods and self.outcomes is None:
            raise ValueError("has return_periods, which needs a table of outcomes; send outcomes")
        return self
