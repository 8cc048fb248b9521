"""A book of assets."""

from typing import ClassVar, Literal

import numpy as np
from scipy import sparse

from covregret.problems import fields
from covregret.problems.kinds.base import Covariance, Sense, WithRisk, checked_box
from covregret.problems.program import Program


class Portfolio(WithRisk):
    """Weights that maximise return less risk. The costs are the assets' returns.

    Example:
        >>> import covregret
        >>> problem = covregret.Portfolio(upper=[0.5, 1], risk_aversion=0)
        >>> covregret.from_problem(problem, [[0.03, 0.01], [0.01, 0.02]]).decision_at_mean
        [0.5, 0.5]
    """

    kind: Literal["portfolio"] = "portfolio"
    """The kind of problem."""
    Q: fields.Quadratic | None = "covariance"
    """The risk matrix, or "covariance" for that of the returns."""
    budget: fields.Number | None = 1
    """What the weights sum to; null for no such constraint."""
    lower: fields.Lower = 0
    """The least weight of all assets, or of each; null allows short positions."""
    upper: fields.Upper = None
    """The largest weight of all assets, or of each."""

    default_sense: ClassVar[Sense] = "max"
    if_unbounded: ClassVar[str] = "set lower and upper, or add a ridge"
    if_infeasible: ClassVar[str] = "let the budget lie between the sums of lower and upper"

    def program(self, d: int, covariance: Covariance) -> Program:
        budget = np.array([] if self.budget is None else [self.budget], dtype=float)
        total = sparse.csr_array(np.ones((len(budget), d)))
        box = checked_box(self.lower, self.upper, d)
        return Program(total, budget, budget, *box, np.zeros(d, bool), self._hessian(d, covariance))
