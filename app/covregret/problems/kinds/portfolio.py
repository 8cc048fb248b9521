"""A book of assets."""

from typing import Any, ClassVar, Literal

import numpy as np
from scipy import sparse

from covregret.errors import InvalidInputError
from covregret.problems import references
from covregret.problems.kinds.base import Sense, WithRisk, bound_links, checked_box, constraint_rows, per_variable
from covregret.problems.program import Program, padded
from covregret.problems.references import numbers_of
from covregret.problems.statement import (
    ByRow,
    Covariance,
    Link,
    Rule,
    Statement,
    Tables,
    entry_links,
    row_links,
    variable_links,
)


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
    Q: references.Quadratic | None = "covariance"
    """The risk matrix, or "covariance" for that of the returns."""
    budget: references.Number | None = 1
    """What the weights sum to; null for no such constraint."""
    lower: references.Lower = 0
    """The least weight of all assets, or of each; null allows short positions."""
    upper: references.Upper = None
    """The largest weight of all assets, or of each."""
    A_ub: references.Matrix | None = None
    """The matrix of A_ub z <= b_ub, such as a row for each sector."""
    b_ub: references.Vector | None = None
    """The right-hand side of A_ub z <= b_ub."""
    gross: references.Number | None = None
    """The most that the absolute weights sum to."""
    previous: references.OneOrEach = 0
    """The weights held before, from which trading_cost and turnover are counted."""
    trading_cost: references.OneOrEach = 0
    """The cost of each unit by which a weight changes: for all assets, or for each."""
    turnover: references.Number | None = None
    """The most that the absolute changes of the weights sum to."""

    default_sense: ClassVar[Sense] = "max"
    if_unbounded: ClassVar[str] = "set lower and upper, or add a ridge"
    if_infeasible: ClassVar[str] = "let the budget lie between the sums of lower and upper"

    def rules(self, by_row: ByRow) -> list[Rule]:
        remedy = "it is a cost under either sense, so give zero or more"
        return [Rule("trading_cost", by_row(self.trading_cost), 0, np.inf, remedy)]

    @property
    def _trades(self) -> bool:
        # References in previous are followed even at no cost, so that a misspelled one is found.
        refers = bool(references.references_of(self.previous))
        return refers or _is_given(self.trading_cost) or self.turnover is not None

    @property
    def is_plain(self) -> bool:
        return self.gross is None and not self._trades and super().is_plain

    def program(self, d: int, covariance: Covariance) -> Program:
        budget = np.array([] if self.budget is None else [numbers_of(self.budget)], dtype=float)
        sectors, limits = constraint_rows(self.A_ub, self.b_ub, "ub", d)
        return Program(
            sparse.vstack([sparse.csr_array(np.ones((len(budget), d))), sectors], format="csr"),
            np.append(budget, np.full(len(limits), -np.inf)),
            np.append(budget, limits),
            *checked_box(self.lower, self.upper, d),
            np.zeros(d, bool),
            self._hessian(d, covariance),
        )

    def links(self, d: int) -> list[Link]:
        first, sectors = int(self.budget is not None), 0 if self.b_ub is None else len(numbers_of(self.b_ub))
        links = bound_links(self.lower, self.upper, d) + row_links(["row_lower", "row_upper"], self.budget, 1)
        return links + entry_links(self.A_ub, first) + row_links(["row_upper"], self.b_ub, sectors, first)

    def statement(self, tables: Tables) -> Statement:
        if _is_given(self.previous) and self.turnover is None and "trading_cost" not in self.model_fields_set:
            raise InvalidInputError(
                "problem.previous has no effect alone; give trading_cost or turnover too, or leave previous out.",
                "problem.previous",
            )
        statement, d = super().statement(tables), len(tables.columns)
        if self.gross is not None:
            statement = _with_distances(statement, d, np.array(0.0), self.gross, np.array(0.0))
        if self._trades:
            statement = _with_distances(statement, d, self.previous, self.turnover, self.trading_cost)
        return statement


def _is_given(value: Any) -> bool:
    return bool(references.references_of(value)) or bool(numbers_of(value).any())


def _with_distances(statement: Statement, d: int, start: Any, most: Any, price: Any) -> Statement:
    """Adds a helper for each weight that is at least its distance from `start`, at a `price`. They sum to `most`."""
    old = statement.program
    rows, weights, eye = len(old.row_upper), sparse.eye_array(d, old.d), sparse.eye_array(d)
    starts = per_variable(start, d, "previous")
    blocks, highs = [[old.matrix, None], [weights, -eye], [-weights, -eye]], [old.row_upper, starts, -starts]
    if most is not None:
        blocks.append([None, sparse.csr_array(np.ones((1, d)))])
        highs.append(np.array([numbers_of(most)]))
    row_upper = np.concatenate(highs)
    program = Program(
        sparse.block_array(blocks, format="csr"),
        np.append(old.row_lower, np.full(len(row_upper) - rows, -np.inf)),
        row_upper,
        np.append(old.lower, np.full(d, -np.inf)),
        np.append(old.upper, np.full(d, np.inf)),
        np.zeros(old.d + d, bool),
        padded(old.hessian, after=d),
    )
    links = row_links(["row_upper"], start, d, rows) + row_links(["row_upper"], start, d, rows + d, times=-1)
    links += row_links(["row_upper"], most, 1, rows + 2 * d) + variable_links("cost", price, d, first=old.d)
    fixed = np.zeros(old.d) if statement.fixed_costs is None else statement.fixed_costs
    fixed = np.append(fixed, per_variable(price, d, "trading_cost"))
    return Statement(program, statement.links + links, fixed, helpers=statement.helpers + d)
