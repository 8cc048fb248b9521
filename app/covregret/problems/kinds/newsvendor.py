"""Problems whose uncertainty is in the demand, not in the costs. Each has a `kind`, so that others can join."""

from typing import Literal

from covregret.problems.fields import ByColumn
from covregret.validation import Input


class Newsvendor(Input):
    """Each item is ordered once, before its demand is known."""

    kind: Literal["newsvendor"] = "newsvendor"
    """The kind of problem."""
    underage: ByColumn
    """The cost of a unit short: a number, a list, or an object by item."""
    overage: ByColumn
    """The cost of a unit left over: a number, a list, or an object by item."""
