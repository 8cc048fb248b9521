"""A problem bound to the columns of its costs, with its sense settled."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from covregret.contract.requests import Options
from covregret.core.arrays import Floats, row_blocks
from covregret.errors import ShapeMismatchError
from covregret.model import Notice
from covregret.problems.fields import AnyMatrix
from covregret.problems.kinds import Covariance, Kind, Portfolio, Sense
from covregret.problems.program import Program, reordered
from covregret.readers.rows import Rows, read_rows
from covregret.readers.table import matching_order
from covregret.solvers.engine import Engine
from covregret.solvers.solver import Solver


@dataclass(frozen=True)
class Setting:
    sense: Sense
    names: list[str]
    problem: Kind | None = None
    program: Program | None = None
    #: Added to the objective, in the user's own sign.
    constant: float = 0.0

    @property
    def sign(self) -> float:
        """Turns the values as sent into costs, and back."""
        return 1.0 if self.sense == "min" else -1.0

    def in_own_sign(self, cost: float) -> float:
        """An objective as the user states it."""
        return self.sign * cost + self.constant

    def solver(self, typical: Floats, engine: Callable[[Program], Engine] | None = None) -> Solver:
        """`typical` holds rows of costs like those to be solved."""
        assert self.problem and self.program
        return Solver(self.program, self.problem, typical, engine)


def sample_covariance(values: Floats) -> Floats:
    """With divisor n - 1, as pandas has it."""
    mean, total = values.mean(axis=0), np.zeros((values.shape[1],) * 2)
    for rows in row_blocks(len(values), len(mean), cells=2**22):
        centred = values[rows] - mean
        total += centred.T @ centred
    return total / (len(values) - 1)


def bind(
    problem: Kind | None, sense: Sense | None, columns: list[str] | None, d: int, covariance: Covariance
) -> Setting:
    """Variables end up in the order of the costs' columns."""
    names = columns or (problem and problem.names) or [str(column) for column in range(d)]
    if problem is None:
        return Setting(sense or "min", names)
    if problem.names is not None and not columns and len(problem.names) != d:
        raise ShapeMismatchError(
            f"problem.names has {len(problem.names):,} names, but the costs have {d:,} columns; give one for each.",
            "problem.names",
        )
    order = np.arange(d) if problem.names is None else matching_order(names, "costs", problem.names, "problem.names")
    if (order == np.arange(d)).all():
        program = problem.program(d, covariance)
    else:

        def in_problem_order() -> AnyMatrix:
            return reordered(covariance(), np.argsort(order))

        program = problem.program(d, in_problem_order).reordered(order)
    return Setting(sense or problem.default_sense, names, problem, program)


def bind_table(problem: Kind | None, sense: Sense | None, columns: list[str] | None, values: Floats) -> Setting:
    return bind(problem, sense, columns, values.shape[1], lambda: sample_covariance(values))


def read_costs(request: Options, problem: Kind | None, tables: dict[str, Any]) -> Rows:
    """Reads `tables`, of which the first is costs."""
    rows = read_rows(tables, request.read)
    values = rows.tables["costs"]
    if isinstance(problem, Portfolio) and values.min() > 0 and (len(values) >= 20 or values.mean() > 2):
        message = (
            f"Every value in costs is positive (their mean is {values.mean():.4g}), as prices are and returns are not; "
            "if they are prices, set read.from_prices."
        )
        rows.notices.append(Notice(code="looks_like_prices", message=message))
    return rows


def by_column(sent: Floats | dict[str, float], columns: list[str] | None, d: int, field: str, table: str) -> Floats:
    """A number for all columns, a list or an object by name, as one value for each column."""
    if isinstance(sent, dict):
        names = columns or [str(column) for column in range(d)]
        return np.array(list(sent.values()))[matching_order(names, table, list(sent), field)]
    if sent.ndim and len(sent) != d:
        raise ShapeMismatchError(
            f"{field} has {len(sent):,} entries, but {table} has {d:,} columns; give one for each.", field
        )
    return np.broadcast_to(sent, d)
