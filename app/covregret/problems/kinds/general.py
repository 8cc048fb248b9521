"""A linear, quadratic or mixed-integer programme, stated by its matrices."""

from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator
from scipy import sparse

from covregret.problems import fields, references
from covregret.problems.fields import AnyMatrix
from covregret.problems.form import cost_map
from covregret.problems.kinds.base import (
    WithRisk,
    bound_links,
    checked_box,
    constraint_rows,
    per_variable,
)
from covregret.problems.program import Program
from covregret.problems.references import numbers_of
from covregret.problems.statement import Covariance, Link, Statement, Tables, entry_links, row_links, variable_links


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
    A_ub: references.Matrix | None = None
    """The matrix of A_ub z <= b_ub."""
    b_ub: references.Vector | None = None
    """The right-hand side of A_ub z <= b_ub."""
    A_eq: references.Matrix | None = None
    """The matrix of A_eq z = b_eq."""
    b_eq: references.Vector | None = None
    """The right-hand side of A_eq z = b_eq."""
    lower: references.Lower = None
    """A lower bound for all variables, or one for each. Variables are free by default."""
    upper: references.Upper = None
    """An upper bound for all variables, or one for each."""
    integer: fields.Flags = False
    """Whether all variables are whole numbers, or a flag for each."""
    cost: references.Vector | None = None
    """Each variable's cost, as a number or a reference. The table of costs then holds only what is uncertain."""
    helpers: int = Field(default=0, ge=0, le=2**31)
    """With cost: how many of the last variables only help to state the problem. Replies leave them out."""

    if_unbounded: ClassVar[str] = "set lower and upper (variables have no bounds by default), or add a constraint"

    @model_validator(mode="after")
    def _check(self) -> Self:
        count = 0 if self.cost is None else len(numbers_of(self.cost))
        if (self.helpers or self.cost is not None) and self.helpers >= count:
            raise ValueError("needs cost, with an entry for each variable, and more of those than helpers")
        if self.cost is not None and self.names is not None:
            if len(self.names) not in (count, count - self.helpers):
                raise ValueError(f"has {len(self.names):,} names for {count:,} entries of cost; give one for each")
            if len(set(self.names)) < len(self.names):
                raise ValueError("has a name twice; make each distinct")
        return self

    @property
    def has_own_variables(self) -> bool:
        return self.cost is not None

    @property
    def is_plain(self) -> bool:
        return self.cost is None and super().is_plain

    def links(self, d: int) -> list[Link]:
        limits, targets = (0 if side is None else len(numbers_of(side)) for side in (self.b_ub, self.b_eq))
        links = bound_links(self.lower, self.upper, d) + entry_links(self.A_ub) + entry_links(self.A_eq, limits)
        links += row_links(["row_upper"], self.b_ub, limits)
        return links + row_links(["row_lower", "row_upper"], self.b_eq, targets, first=limits)

    def statement(self, tables: Tables) -> Statement:
        if self.cost is None:
            return super().statement(tables)
        fixed = numbers_of(self.cost)
        d = len(fixed)
        costs = variable_links("cost", self.cost, d, times=tables.sign)

        def covariance() -> AnyMatrix:
            """That of the variables' costs."""
            exposures = cost_map(costs, d, tables, own_costs=True)[:, : len(tables.columns)]
            return exposures @ (exposures @ tables.covariance()).T

        names = (self.names or [str(variable) for variable in range(d)])[: d - self.helpers]
        return Statement(self.program(d, covariance), costs + self.links(d), tables.sign * fixed, names, self.helpers)

    def program(self, d: int, covariance: Covariance) -> Program:
        at_most, limits = constraint_rows(self.A_ub, self.b_ub, "ub", d)
        exactly, targets = constraint_rows(self.A_eq, self.b_eq, "eq", d)
        integer = per_variable(self.integer, d, "integer")
        return Program(
            sparse.vstack([at_most, exactly], format="csr"),
            np.concatenate([np.full(len(limits), -np.inf), targets]),
            np.concatenate([limits, targets]),
            *checked_box(self.lower, self.upper, d),
            integer,
            self._hessian(d, covariance, integer=integer.any()),
        )
