"""Problems whose uncertainty is in the demand, not in the costs. Each has a `kind`, so that others can join."""

from typing import Literal

from covregret.problems.documented import Documented
from covregret.problems.fields import ByColumn


class Newsvendor(Documented):
    """Each item is ordered once, before its demand is known.

    Example:
        >>> import covregret
        >>> problem = covregret.Newsvendor(underage=3, overage=1)
        >>> covregret.from_demand([8, 10, 12, 14, 16], problem).best_order
        [14.0]
    """

    kind: Literal["newsvendor"] = "newsvendor"
    """The kind of problem."""
    underage: ByColumn
    """The cost of a unit short: a number, a list, or an object by item."""
    overage: ByColumn
    """The cost of a unit left over: a number, a list, or an object by item."""
