"""A problem bound to the columns of its costs, with its sense settled."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from covregret.analysis.options import EstimationOptions
from covregret.core.arrays import Floats, Integers, row_blocks
from covregret.errors import CovregretError, ShapeMismatchError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.problems.fields import AnyMatrix
from covregret.problems.kinds.base import Covariance, Kind, Sense
from covregret.problems.kinds.model_file import ModelFile
from covregret.problems.kinds.portfolio import Portfolio
from covregret.problems.program import Program, reordered
from covregret.readers.alignment import AlignedTables, read_rows
from covregret.readers.any_source import read_table
from covregret.readers.formats.file import as_file
from covregret.readers.models.problem_file import variable_places
from covregret.readers.options import ReadOptions, TableOptions
from covregret.readers.table import Table, are_positions, matching_order
from covregret.solvers.engines.base import Engine
from covregret.solvers.solver import Solver
from covregret.text import counted, listed

#: Returns can all be positive by chance in fewer rows than this, unless their mean is too large for a return.
ROWS_TO_TELL_PRICES, LARGEST_MEAN_RETURN = 20, 2


@dataclass(frozen=True)
class BoundProblem:
    sense: Sense
    names: list[str]
    problem: Kind | None = None
    program: Program | None = None
    #: Added to the objective, in the user's own sign.
    constant: float = 0.0
    #: What binding a distribution to it gave cause to say.
    notices: tuple[Notice, ...] = ()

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


def bind(
    problem: Kind | None, sense: Sense | None, columns: list[str] | None, d: int, covariance: Covariance
) -> BoundProblem:
    """Variables end up in the order of the costs' columns."""
    if problem and problem.names and are_positions(columns) and not all(map(str.isdigit, problem.names)):
        columns = None
    names = columns or (problem and problem.names) or [str(column) for column in range(d)]
    if problem is None:
        return BoundProblem(sense or "min", names)
    if problem.names is not None and not columns and len(problem.names) != d:
        raise ShapeMismatchError(
            f"problem.names has {len(problem.names):,} names, but the costs have {d:,} columns; give one for each.",
            "problem.names",
        )
    if problem.uses_covariance:
        current_job().limits.require_shape(d, d, "the covariance", "problem.Q")
    order = _order_of(problem.column_order(names), "problem.names", names, "costs")
    if (order == np.arange(d)).all():
        program = problem.program(d, covariance)
    else:

        def in_problem_order() -> AnyMatrix:
            return reordered(covariance(), np.argsort(order))

        program = problem.program(d, in_problem_order).reordered(order)
    sense, constant = problem.objective(sense)
    return BoundProblem(sense, names, problem, program, constant)


def bind_table(problem: Kind | None, sense: Sense | None, columns: list[str] | None, values: Floats) -> BoundProblem:
    return bind(problem, sense, columns, values.shape[1], lambda: sample_covariance(values))


def file_cost_notices(model: ModelFile, places: Integers) -> list[Notice]:
    """`places` are those of the variables whose costs were sent."""
    kept = np.setdiff1d(np.flatnonzero(model.own_costs), places)
    if not len(kept):
        return []
    names = [(model.names or [])[place] for place in kept]
    message = (
        f"The model file's own cost is used, as certain, for {counted(len(names), 'variable')} ({listed(names)}); "
        "add a column for any whose cost is uncertain."
    )
    return [Notice(code="costs_from_file", message=message)]


def completion(problem: Kind | None) -> Callable[[Table], None] | None:
    """What gives a cost table a column for every variable of a model file."""
    if not isinstance(problem, ModelFile):
        return None

    def complete(table: Table) -> None:
        columns = None if are_positions(table.columns) and "0" not in (problem.names or []) else table.columns
        places = variable_places(problem, columns, table.values.shape[1], table.field_name)
        current_job().limits.require_shape(
            len(table.values), len(problem.own_costs), "the model's costs", table.field_name
        )
        if not table.field_name.endswith(".predicted_costs"):
            table.notices = table.notices + file_cost_notices(problem, places)
        table.values, table.columns = problem.widened(table.values, places), problem.names

    return complete


def price_notices(problem: Kind | None, values: Floats) -> list[Notice]:
    if not isinstance(problem, Portfolio) or values.min() <= 0:
        return []
    if len(values) < ROWS_TO_TELL_PRICES and values.mean() <= LARGEST_MEAN_RETURN:
        return []
    message = (
        f"Every value in costs is positive (their mean is {values.mean():.4g}), as prices are and returns are not; "
        "if they are prices, set read.from_prices."
    )
    return [Notice(code="looks_like_prices", message=message)]


def _with_numbered_headers(read: ReadOptions, problem: Kind | None, tables: dict[str, Any]) -> ReadOptions:
    """Sets `header` for each file whose first row holds numbers that name the model's variables."""
    names = set(problem.names or []) if isinstance(problem, ModelFile) else set()
    if not any(name[0].isdigit() for name in names):
        return read
    fields = [field for field, sent in tables.items() if sent is not None]
    own = dict(read.tables)
    for field, options in zip(fields, read.for_tables(fields), strict=True):
        if options.header is not None or not (file := as_file(tables[field])):
            continue
        # A file that cannot be read so is read as usual, which reports any fault.
        with suppress(CovregretError):
            columns = read_table(file, field, options.model_copy(update={"header": True})).columns
            if columns and names.issuperset(columns):
                own[field] = own.get(field, TableOptions()).model_copy(update={"header": True})
    return read.model_copy(update={"tables": own})


def read_costs(request: EstimationOptions, problem: Kind | None, tables: dict[str, Any]) -> AlignedTables:
    """Reads `tables`, of which the first is costs."""
    rows = read_rows(tables, _with_numbered_headers(request.read, problem, tables), complete=completion(problem))
    rows.notices.extend(price_notices(problem, rows.tables["costs"]))
    return rows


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
