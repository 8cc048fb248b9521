"""What the kinds of problem share: their base classes, and the checks on bounds and on a quadratic term."""

from typing import Any, ClassVar, Literal

import numpy as np
from pydantic import model_validator
from scipy import sparse

from covregret.core.arrays import Floats
from covregret.errors import InfeasibleError, NotConvexError, ShapeMismatchError, UnsupportedError
from covregret.problems import fields, references
from covregret.problems.convexity import semidefinite, symmetric
from covregret.problems.documented import Documented
from covregret.problems.fields import AnyMatrix
from covregret.problems.labels import lined_up
from covregret.problems.program import Program
from covregret.problems.references import Referring, numbers_of
from covregret.problems.statement import ByRow, Covariance, Link, Rule, Statement, Tables, variable_links

Sense = Literal["min", "max"]


def require_columns(count: int, d: int, field: str, noun: str) -> None:
    if count != d:
        raise ShapeMismatchError(
            f"problem.{field} has {count:,} {noun}, but the costs have {d:,} columns; give one for each column.",
            f"problem.{field}",
        )


def per_variable(values: Any, d: int, field: str) -> Any:
    values = numbers_of(values)
    if values.ndim:
        require_columns(len(values), d, field, "entries")
    return np.broadcast_to(values, d).copy()


def constraint_rows(matrix: Any, side: Any, suffix: str, d: int) -> tuple[sparse.csr_array, Floats]:
    """The numbers of A_ub and b_ub, or of A_eq and b_eq."""
    matrix, side = numbers_of(matrix), numbers_of(side)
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


def bound_links(lower: Any, upper: Any, d: int) -> list[Link]:
    return variable_links("lower", lower, d) + variable_links("upper", upper, d)


def checked_box(least: Any, most: Any, d: int) -> tuple[Floats, Floats]:
    lower, upper = per_variable(least, d, "lower"), per_variable(most, d, "upper")
    # Bounds that come from a table are checked row by row.
    if (lower > upper).any() and not bound_links(least, most, d):
        variable = int((lower > upper).argmax())
        raise InfeasibleError(f"Variable {variable} has lower above upper; swap or widen them.", "problem.lower")
    return lower, upper


def convex(hessian: AnyMatrix, *, integer: bool) -> AnyMatrix | None:
    """The quadratic term as the engines need it, or None if it is zero."""
    if abs(hessian).max() == 0:
        return None
    if integer:
        raise UnsupportedError(
            "A quadratic term cannot be combined with integer variables; drop one of the two.", "problem"
        )
    mended = semidefinite(hessian)
    if mended is None:
        raise NotConvexError(
            "The quadratic term has a negative eigenvalue, so the problem is not convex; "
            "check Q, or add a ridge as large as that eigenvalue.",
            "problem.Q",
        )
    return mended if abs(mended).max() > 0 else None


class Kind(Documented):
    names: fields.Names | None = None
    """The variables' names, matched with the cost table's columns. Without them, the table's order is used."""

    default_sense: ClassVar[Sense] = "min"
    #: Whether a missing cost means that the option was not on offer.
    allows_gaps: ClassVar[bool] = False
    #: What to check when the objective has no minimum, and when no decision is feasible.
    if_unbounded: ClassVar[str] = "bound the decisions"
    if_infeasible: ClassVar[str] = "relax a constraint or a bound"

    @model_validator(mode="before")
    @classmethod
    def _name_from_frames(cls, sent: Any) -> Any:
        return lined_up(sent)

    def column_order(self, columns: list[str]) -> list[str] | None:
        """The columns' names in the order of the problem's variables; None where they go by position."""
        return self.names

    def objective(self, sense: Sense | None) -> tuple[Sense, float]:
        """The sense that applies, given the request's, and the objective's constant."""
        return sense or self.default_sense, 0.0

    @property
    def uses_covariance(self) -> bool:
        return False

    @property
    def is_plain(self) -> bool:
        """Whether its variables are the costs' columns and no others, and no table supplies any of its numbers."""
        return not any(isinstance(value, Referring) for _, value in self)

    @property
    def has_own_variables(self) -> bool:
        return False

    def program(self, d: int, covariance: Covariance) -> Program:
        """With each reference's `plus` in its place."""
        raise NotImplementedError

    def links(self, d: int) -> list[Link]:
        """Where in the program its references stand."""
        return []

    def rules(self, by_row: ByRow) -> list[Rule]:
        """The ranges outside which its statement would mean something else than the user does."""
        return []

    def statement(self, tables: Tables) -> Statement:
        d = len(tables.columns)
        return Statement(self.program(d, tables.covariance), self.links(d))


class WithRisk(Kind):
    Q: references.Quadratic | None = None
    """The symmetric matrix of the quadratic term, or "covariance" for that of the costs."""
    risk_aversion: fields.Magnitude = 1
    """Multiplies Q: the quadratic term is z'Hz/2 with H = risk_aversion * Q + ridge * I."""
    ridge: fields.Magnitude = 0
    """Added to the diagonal of H."""

    @property
    def uses_covariance(self) -> bool:
        return isinstance(self.Q, str) and self.risk_aversion > 0

    def _hessian(self, d: int, covariance: Covariance, *, integer: bool = False) -> AnyMatrix | None:
        if self.Q is None or self.risk_aversion == 0:
            ridge = self.ridge * sparse.eye_array(d, format="csr")
            return convex(ridge, integer=integer) if self.ridge else None
        hessian = self.risk_aversion * (covariance() if self.uses_covariance else symmetric(self.Q, d, "problem.Q"))
        if self.ridge:
            hessian = hessian + self.ridge * sparse.eye_array(d, format="csr")
        return convex(hessian, integer=integer)
