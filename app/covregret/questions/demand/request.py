"""What /regret/demand takes."""

from typing import Self

from pydantic import model_validator

from covregret.analysis.options import RowOptions
from covregret.problems.kinds.newsvendor import Newsvendor
from covregret.problems.table_field import TableField


class DemandRequest(RowOptions):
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
