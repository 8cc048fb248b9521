"""What /compare takes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from covregret.analysis.options import (
    AgainstHindsight,
    Seed,
    require_one_of,
)
from covregret.problems.table_field import TableField
from covregret.validation import Input


class Policy(Input):
    """What was decided, or forecast, before each row's costs were known."""

    decisions: TableField | None = None
    """The decision taken for each row."""
    predicted_costs: TableField | None = None
    """The forecast of each row's costs; the decision is the best one for it."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_one_of(self, "decisions", "predicted_costs")
        return self


class CompareRequest(AgainstHindsight):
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
