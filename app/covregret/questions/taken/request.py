"""What /regret/taken takes."""

from pydantic import Field

from covregret.analysis.options import WithKnown
from covregret.problems.kinds.any_kind import Problem
from covregret.problems.kinds.sourcing import Sourcing
from covregret.problems.table_field import TableField


class TakenRequest(WithKnown):
    """The costs as they turned out, and what was really done."""

    costs: TableField
    """A row for each period, and a column for each option. With sourcing, a missing cost was not on offer."""
    taken: TableField
    """What was really done. An empty cell, an absent item and an absent period are zero; repeated lines add up."""
    problem: Problem = Field(default_factory=Sourcing)
    """What could have been done. By default, buying each period's total from any of the options."""
