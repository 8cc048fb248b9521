"""Items to pack."""

from typing import ClassVar, Literal

import numpy as np
from scipy import sparse

from covregret.errors import ShapeMismatchError
from covregret.problems import references
from covregret.problems.kinds.base import Kind, Sense, require_columns
from covregret.problems.program import Program
from covregret.problems.references import numbers_of
from covregret.problems.statement import Covariance, Link, entry_links, row_links


class Knapsack(Kind):
    """The most valuable set of items that fits. The costs are the items' values.

    Example:
        >>> import covregret
        >>> problem = covregret.Knapsack(weights=[2, 3, 4], capacity=5)
        >>> covregret.from_problem(problem, [[3, 4, 5], [3, 4, 8]]).decision_at_mean
        [1.0, 1.0, 0.0]
    """

    kind: Literal["knapsack"] = "knapsack"
    """The kind of problem."""
    weights: references.VectorOrMatrix
    """What each item uses: a list, or one list for each resource."""
    capacity: references.Vector
    """What is available: a number, or one for each resource."""

    default_sense: ClassVar[Sense] = "max"
    if_infeasible: ClassVar[str] = "raise the capacity"

    def program(self, d: int, covariance: Covariance) -> Program:
        weights, capacity = np.atleast_2d(numbers_of(self.weights)), numbers_of(self.capacity)
        require_columns(weights.shape[1], d, "weights", "items")
        if len(capacity) != len(weights):
            raise ShapeMismatchError(
                f"problem.capacity has {len(capacity)} entries for {len(weights)} lists of weights; "
                "give one for each resource.",
                "problem.capacity",
            )
        no_floor = np.full(len(weights), -np.inf)
        return Program(sparse.csr_array(weights), no_floor, capacity, np.zeros(d), np.ones(d), np.ones(d, bool))

    def links(self, d: int) -> list[Link]:
        return entry_links(self.weights) + row_links(["row_upper"], self.capacity, len(numbers_of(self.capacity)))
