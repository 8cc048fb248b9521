"""What /regret/rolling takes."""

from typing import Self

from pydantic import Field, model_validator

from covregret.analysis.options import AgainstHindsight


class RollingRequest(AgainstHindsight):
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
