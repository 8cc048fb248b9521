"""A problem bound to the columns of its costs, with its sense settled."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from covregret.core.arrays import Floats, Integers, row_blocks
from covregret.errors import InvalidInputError, ShapeMismatchError, UnsupportedError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.problems.form import Form
from covregret.problems.kinds.base import Kind, Sense
from covregret.problems.program import Program, reordered
from covregret.problems.rules import require_rules
from covregret.problems.statement import Covariance, Statement, Tables
from covregret.readers.alignment import AlignedTables
from covregret.readers.table import are_positions, matching_order
from covregret.solvers.engines.base import Engine
from covregret.solvers.solver import Solver
from covregret.text import listed

ALL_ROWS = slice(None)


@dataclass(frozen=True)
class BoundProblem:
    sense: Sense
    names: list[str]
    problem: Kind | None = None
    program: Program | None = None
    #: Added to the objective, in the user's own sign.
    constant: float = 0.0
    #: What binding it gave cause to say.
    notices: tuple[Notice, ...] = ()
    #: Set where tables supply some of its numbers, or its variables are not just the costs' columns.
    form: Form | None = None
    #: Where `program` stands for a form, and the costs were widened to suit: the place of the user's first variable.
    first_variable: int = 0

    @property
    def variables(self) -> list[str]:
        return self.form.variables if self.form else self.names

    @property
    def sign(self) -> float:
        """Turns the values as sent into costs, and back."""
        return 1.0 if self.sense == "min" else -1.0

    def in_own_sign(self, cost: float) -> float:
        """An objective as the user states it."""
        return self.sign * cost + self.constant

    def quadratic(self, decisions: Floats) -> Floats:
        """z'Hz/2 for each row; zero with no problem."""
        return self.program.quadratic(decisions) if self.program else np.zeros(len(decisions))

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


def _order_of(labels: list[str] | None, field: str, columns: list[str], table: str) -> Integers:
    """Where each column stands among the labels. Labels 0, 1, 2 are positions, unless they are the columns' names."""
    if labels is None or (are_positions(labels) and len(labels) == len(columns) and set(labels) != set(columns)):
        return np.arange(len(columns))
    return matching_order(columns, table, labels, field)


def _names(problem: Kind | None, columns: list[str] | None, d: int) -> list[str]:
    """The names of the costs' columns, which the problem may give."""
    own = None if problem is None or problem.has_own_variables else problem.names
    if own and are_positions(columns) and not all(map(str.isdigit, own)):
        columns = None
    if own is not None and not columns and len(own) != d:
        raise ShapeMismatchError(
            f"problem.names has {len(own):,} names, but the costs have {d:,} columns; give one for each.",
            "problem.names",
        )
    return columns or own or [str(column) for column in range(d)]


def in_problems_order(problem: Kind, tables: Tables) -> tuple[Tables, Integers]:
    """The same with the columns in the order of the problem's variables, and the variable of each column as sent."""
    order = _order_of(problem.column_order(tables.columns), "problem.names", tables.columns, "costs")
    if (order == np.arange(len(order))).all():
        return tables, order
    places = np.argsort(order)
    return replace(
        tables,
        columns=[tables.columns[at] for at in places],
        covariance=lambda: reordered(tables.covariance(), places),
        item_columns={key: [parts[at] for at in places] for key, parts in (tables.item_columns or {}).items()},
    ), order


def _statement(problem: Kind, tables: Tables) -> Statement:
    """With the variables in the order of the costs' columns, unless the problem has its own."""
    d = len(tables.columns)
    if problem.uses_covariance:
        current_job().limits.require_shape(d, d, "the covariance", "problem.Q")
    if problem.has_own_variables:
        return problem.statement(tables)
    in_its_order, order = in_problems_order(problem, tables)
    statement = problem.statement(in_its_order)
    return statement if in_its_order is tables else statement.reordered(order)


def bind_any(
    problem: Kind | None, sense: Sense | None, tables: Tables, rows: AlignedTables | None = None
) -> BoundProblem:
    if problem is None:
        return BoundProblem(sense or "min", tables.columns)
    sense, constant = problem.objective(sense)
    tables = replace(tables, sign=1.0 if sense == "min" else -1.0)
    statement = _statement(problem, tables)
    form = None if problem.is_plain and not statement.links else Form(statement, tables)
    known = rows.tables.get("known") if rows else None
    require_rules(
        problem, np.empty((1, 0)) if known is None else known, tables.known_columns, rows.name if rows else str
    )
    return BoundProblem(sense, tables.columns, problem, statement.program, constant, form=form)


def tables_for(problem: Kind | None, columns: list[str] | None, d: int, covariance: Covariance) -> Tables:
    return Tables(_names(problem, columns, d), covariance)


def require_plain(problem: Kind | None, asker: str) -> None:
    if problem and not problem.is_plain:
        raise UnsupportedError(
            f"{asker} cannot take references, cost, sourcing, storage, or a portfolio's gross, turnover or "
            "trading_cost; state a problem with one variable for each column and fixed numbers.",
            "problem",
        )


def bind(
    problem: Kind | None, sense: Sense | None, columns: list[str] | None, d: int, covariance: Covariance
) -> BoundProblem:
    """For a plain problem."""
    require_plain(problem, "This route")
    return bind_any(problem, sense, tables_for(problem, columns, d, covariance))


def bind_table(problem: Kind | None, sense: Sense | None, columns: list[str] | None, values: Floats) -> BoundProblem:
    return bind(problem, sense, columns, values.shape[1], lambda: sample_covariance(values))


def _unused_notices(bound: BoundProblem, tables: Tables) -> tuple[Notice, ...]:
    """A column that the problem never reads may be a misspelled one."""
    form, known = bound.form, tables.known_columns
    if known and (form is None or not form.known_used.any()):
        raise InvalidInputError(
            f"known was sent, but no problem refers to its columns ({listed(known)}); write a column's name in the "
            "place of a number in problem, or leave known out.",
            "known",
        )
    if form is None:
        return ()
    unused = [name for name, used in zip(known, form.known_used, strict=True) if not used]
    unused += [name for name, uses in zip(tables.columns, abs(form.exposures).sum(axis=0), strict=True) if not uses]
    message = f"The problem does not refer to the columns {listed(unused)}; check their spelling, or leave them out."
    return (Notice(code="columns_ignored", message=message),) if unused else ()


def tables_of(problem: Kind | None, rows: AlignedTables, span: slice = ALL_ROWS) -> Tables:
    values = rows.tables["costs"][span]
    tables = tables_for(problem, rows.columns, values.shape[1], lambda: sample_covariance(values))
    return replace(tables, known_columns=rows.known_columns, item_columns=rows.item_columns)


def bind_rows(problem: Kind | None, sense: Sense | None, rows: AlignedTables, span: slice = ALL_ROWS) -> BoundProblem:
    """For any problem. A covariance is that of the rows in `span`."""
    tables = tables_of(problem, rows, span)
    bound = bind_any(problem, sense, tables, rows)
    return replace(bound, notices=_unused_notices(bound, tables))


def by_column(sent: Floats | dict[str, float], columns: list[str] | None, d: int, field: str, table: str) -> Floats:
    """A number for all columns, a list or an object by name, as one value for each column."""
    if isinstance(sent, dict):
        names = columns or [str(column) for column in range(d)]
        return np.array(list(sent.values()))[_order_of(list(sent), field, names, table)]
    if sent.ndim and len(sent) != d:
        raise ShapeMismatchError(
            f"{field} has {len(sent):,} entries, but {table} has {d:,} columns; give one for each.", field
        )
    return np.broadcast_to(sent, d)
