"""A monitor's definition: read, checked when it is made, and written as the request that makes it."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from covregret.analysis.binding import tables_for
from covregret.declaring.question import with_files_read
from covregret.errors import InfeasibleError, InvalidInputError, SolverFailedError, TimeLimitError, UnsupportedError
from covregret.job import current_job, running
from covregret.json_values import plain
from covregret.monitors.contract import MonitorRequest
from covregret.problems.kinds.base import Kind, checked_box
from covregret.problems.kinds.model_file import ModelFile
from covregret.problems.kinds.networks import ShortestPath, Transportation
from covregret.problems.kinds.sourcing import Sourcing
from covregret.problems.program import Program
from covregret.problems.references import numbers_of, references_of
from covregret.problems.rules import require_rules
from covregret.problems.statement import Statement
from covregret.readers.formats.file import File, as_file
from covregret.readers.models.problem_file import model_text, read_problem
from covregret.solvers.solver import Solver
from covregret.validation import validated

#: A search for any feasible decision that takes longer is left to the first append.
FEASIBILITY_SECONDS = 2
#: The fields whose last dimension is the number of variables.
_SIZED = ("cost", "weights", "A_eq", "A_ub", "Q", "lower", "upper", "previous", "capacity", "max_share")


def read_definition(fields: Any) -> MonitorRequest:
    """A model file becomes the problem, and its text is kept."""
    if isinstance(fields, dict) and fields.get("problem") is not None:
        if fields.get("model_file") is not None:
            raise InvalidInputError("The request has both problem and model_file; send one of them.", "model_file")
        file, fields = as_file(fields["problem"]), with_files_read(MonitorRequest, fields)
        if file and isinstance(fields["problem"], ModelFile):
            fields = fields | {"model_file": model_text(file, "problem")}
    definition = validated(MonitorRequest, fields)
    if definition.model_file is None or definition.problem:
        return definition
    if not isinstance(model := read_problem(File(definition.model_file.encode(errors="replace"))), ModelFile):
        raise InvalidInputError("model_file holds JSON; send that as problem.", "model_file")
    return definition.model_copy(update={"problem": model})


def as_request(definition: MonitorRequest) -> dict[str, Any]:
    """With today's defaults written out, so that no later release's can change a stored monitor."""
    fields = dict(definition)
    del fields["problem" if definition.model_file else "model_file"]
    return dict(plain(fields))


def first_difference(one: MonitorRequest, other: MonitorRequest) -> str | None:
    def spelled_out(definition: MonitorRequest) -> Any:
        problem = definition.problem
        sense = problem.objective(definition.sense)[0] if problem else definition.sense or "min"
        return plain(
            dict(definition) | {"problem": definition.model_file or (problem and dict(problem)), "sense": sense}
        )

    mine, theirs = spelled_out(one), spelled_out(other)
    return next((name for name in mine if mine[name] != theirs[name]), None)


def stated_columns(problem: Kind | None) -> list[str] | None:
    """The names of the costs' columns, where the problem gives them."""
    if problem is None or problem.has_own_variables:
        return None
    by_column = problem.groups if isinstance(problem, Sourcing) and isinstance(problem.groups, dict) else None
    return problem.names or (list(by_column) if by_column else None)


def _stated_size(problem: Kind) -> int | None:
    if columns := stated_columns(problem):
        return len(columns)
    if isinstance(problem, ShortestPath):
        return len(problem.edges)
    if isinstance(problem, Transportation):
        return len(numbers_of(problem.supply)) * len(numbers_of(problem.demand))
    if isinstance(problem, Sourcing):
        if isinstance(problem.groups, str) or any(isinstance(numbers_of(value), dict) for _, value in problem):
            return None  # it speaks of columns whose names only the rows can give
        if problem.groups:
            return len(problem.groups)
    shapes = (getattr(numbers_of(getattr(problem, name, None)), "shape", ()) for name in _SIZED)
    return next((shape[-1] for shape in shapes if shape and all(shape)), None)


def _no_covariance() -> Any:
    raise UnsupportedError(
        'A monitor cannot use Q "covariance", which would change the problem with every row; send the matrix as Q, '
        "or set risk_aversion to 0.",
        "problem.Q",
    )


def _fixed_part(statement: Statement) -> Program:
    """The constraints that no table moves."""
    program = statement.program
    open_sides = {name: getattr(program, name).copy() for name in ("lower", "upper", "row_lower", "row_upper")}
    caps = np.full(program.d, np.inf) if statement.caps is None else statement.caps.copy()
    for link in statement.links:
        for side in ("row_lower", "row_upper") if link.place == "entry" else (link.place,):
            if side != "cost":
                at = link.row if side.startswith("row") else link.variable
                open_sides.get(side, caps)[at] = -np.inf if side.endswith("lower") else np.inf
    open_sides["upper"] = np.minimum(open_sides["upper"], caps)
    kept = np.isfinite(open_sides["row_lower"]) | np.isfinite(open_sides["row_upper"])
    rows = {name: open_sides[name][kept] for name in ("row_lower", "row_upper")}
    return replace(program, matrix=sparse.csr_array(program.matrix[kept]), hessian=None, **open_sides | rows)


def require_usable(definition: MonitorRequest) -> None:
    """Finds now what would make every append fail, as far as can be told with no rows."""
    if (problem := definition.problem) is None:
        return
    if problem.uses_covariance:
        _no_covariance()
    problem.objective(definition.sense)
    if not any(references_of(value) for _, value in problem):
        require_rules(problem, np.empty((1, 0)), [], str)
    if not (d := _stated_size(problem)):
        checked_box(getattr(problem, "lower", np.zeros(())), getattr(problem, "upper", np.zeros(())), 1)
        return
    current_job().limits.require_shape(1, d, "the problem", "problem")
    statement = problem.statement(tables_for(problem, stated_columns(problem), d, _no_covariance))
    if isinstance(problem, Sourcing) and problem.demand is None:
        return  # each row brings its own
    program = _fixed_part(statement)
    free = np.zeros((1, program.d))
    briefly = replace(current_job(), started=time.monotonic(), time_limit=FEASIBILITY_SECONDS)
    try:
        with suppress(SolverFailedError, TimeLimitError), running(briefly):
            Solver(program, problem, free).solve_quietly(free, "the problem")
    except InfeasibleError:
        raise InfeasibleError(
            f"No decision meets the problem's constraints; {problem.if_infeasible}.", "problem"
        ) from None
