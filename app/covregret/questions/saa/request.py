"""What /saa takes."""

from typing import Self

from pydantic import model_validator

from covregret.analysis.options import Scenarios, UncertainProblem
from covregret.problems.table_field import TableField


class SaaRequest(UncertainProblem):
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
