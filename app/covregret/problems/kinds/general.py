"""A linear, quadratic or mixed-integer programme, stated by its matrices."""

from typing import ClassVar, Literal

import numpy as np
from scipy import sparse

from covregret.core.arrays import Floats
from covregret.errors import ShapeMismatchError
from covregret.problems import fields
from covregret.problems.kinds.base import Covariance, WithRisk, checked_box, per_variable, require_columns
from covregret.problems.program import Program


class General(WithRisk):
    """A linear, quadratic or mixed-integer programme.

    Example:
        >>> import covregret
        >>> problem = covregret.General(A_eq=[[1, 1]], b_eq=[1], lower=0)
        >>> covregret.from_problem(problem, [[1, 2], [3, 2], [1, 4]]).decision_at_mean
        [1.0, 0.0]
    """

    kind: Literal["general"] = "general"
    """The kind of problem."""
    A_ub: fields.Matrix | None = None
    """The matrix of A_ub z <= b_ub."""
    b_ub: fields.Vector | None = None
    """The right-hand side of A_ub z <= b_ub."""
    A_eq: fields.Matrix | None = None
    """The matrix of A_eq z = b_eq."""
    b_eq: fields.Vector | None = None
    """The right-hand side of A_eq z = b_eq."""
    lower: fields.Lower = None
    """A lower bound for all variables, or one for each. Variables are free by default."""
    upper: fields.Upper = None
    """An upper bound for all variables, or one for each."""
    integer: fields.Flags = False
    """Whether all variables are whole numbers, or a flag for each."""

    if_unbounded: ClassVar[str] = "set lower and upper (variables have no bounds by default), or add a constraint"

    def _constraints(self, suffix: str, d: int) -> tuple[sparse.csr_array, Floats]:
        matrix, side = getattr(self, f"A_{suffix}"), getattr(self, f"b_{suffix}")
        rows, entries = (0 if part is None else part.shape[0] for part in (matrix, side))
        if rows != entries:
            raise ShapeMismatchError(
                f"problem.A_{suffix} has {rows:,} rows but b_{suffix} has {entries:,} entries; give one for each row.",
                f"problem.b_{suffix}",
            )
        if not rows:
            return sparse.csr_array((0, d)), np.empty(0)
        require_columns(matrix.shape[1], d, f"A_{suffix}", "columns")
        return sparse.csr_array(matrix), side

    def program(self, d: int, covariance: Covariance) -> Program:
        (at_most, limits), (exactly, targets) = self._constraints("ub", d), self._constraints("eq", d)
        integer = per_variable(self.integer, d, "integer")
        return Program(
            sparse.vstack([at_most, exactly], format="csr"),
            np.concatenate([np.full(len(limits), -np.inf), targets]),
            np.concatenate([limits, targets]),
            *checked_box(self.lower, self.upper, d),
            integer,
            self._hessian(d, covariance, integer=integer.any()),
        )
