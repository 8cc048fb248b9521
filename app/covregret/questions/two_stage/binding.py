"""A request's problem, bound to the columns of its outcomes and parted into two stages."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
from scipy import sparse

from covregret.core.arrays import Booleans, Floats
from covregret.errors import InvalidInputError, UnsupportedError
from covregret.notices import Notice
from covregret.problems.form import Form
from covregret.problems.kinds.base import Kind, Sense
from covregret.problems.kinds.general import General
from covregret.problems.kinds.model_file import ModelFile, name_finder
from covregret.problems.program import Program, padded
from covregret.problems.spots import Spot, statement_with
from covregret.problems.statement import Statement, Tables
from covregret.solvers.stages.outcomes import Stages
from covregret.text import folded, listed, nearest, quoted


@dataclass(frozen=True)
class BoundStages:
    problem: Kind
    form: Form
    is_first: Booleans
    sense: Sense
    #: Added to the objective, in the user's own sign.
    constant: float
    notices: list[Notice]

    @property
    def sign(self) -> float:
        return 1.0 if self.sense == "min" else -1.0

    def stages(self, typical: Floats) -> Stages:
        return Stages(self.form, self.problem, self.is_first, typical)


def _suggestion(name: str, known: list[str]) -> str:
    return f"did you mean {quoted(near)}?" if (near := nearest(name, known)) else f"choose from {listed(known, 8)}."


def _unknown_column(column: str, field: str, known: list[str]) -> InvalidInputError:
    return InvalidInputError(
        f"The column {quoted(column)} of {field} names no constraint and no variable of the model, so rename it or "
        f"leave it out; {_suggestion(column, known)} An uncertain yield needs SMPS, a cvxpy model or a general "
        "problem, and weights for the rows need a discrete distribution.",
        field,
    )


def _spots(model: ModelFile, columns: list[str], field: str) -> dict[str, Spot]:
    """A column that is named as a constraint is its right-hand side, and one named as a variable its cost."""
    variables, constraints = model.names or [], [name or "" for name in model.right_sides.names]
    variable_of, row_of, uses = name_finder(variables), name_finder(constraints), Counter(constraints)
    spots: dict[str, Spot] = {}
    for column in columns:
        row, variable = row_of(column), variable_of(column)
        if row is not None and variable is not None and (column in uses) != (column in variables):
            row, variable = (row, None) if column in uses else (None, variable)
        if row is not None and (variable is not None or uses[constraints[row]] > 1):
            other = "several constraints" if variable is None else "both a constraint and a variable"
            raise InvalidInputError(f"The column {quoted(column)} names {other} of the model; rename one.", field)
        if row is None and variable is None:
            raise _unknown_column(column, field, [name for name in constraints if name] + variables)
        if row is not None:
            model.right_sides.require_one(row, field)
        spots[column] = Spot("cost", variable=variable or 0) if row is None else Spot("side", row)
    if len(set(spots.values())) < len(spots):
        raise InvalidInputError(f"Two columns of {field} name the same part of the model; leave one out.", field)
    return spots


def _first_stage(patterns: list[str], names: list[str], size: int) -> Booleans:
    is_first, find = np.zeros(size, dtype=bool), name_finder(names)
    for pattern in dict.fromkeys(patterns):
        found = [] if (at := find(pattern)) is None else [at]
        if not found and pattern.endswith("*"):
            found = [at for at, name in enumerate(names) if name.startswith(pattern[:-1])]
            found = found or [at for at, name in enumerate(names) if folded(name).startswith(folded(pattern)[:-1])]
        if not found:
            raise InvalidInputError(
                f"first_stage has {quoted(pattern)}, which is no variable of the problem; "
                f"{_suggestion(pattern.removesuffix('*'), names)}",
                "first_stage",
            )
        is_first[found] = True
    return is_first


def _with_idle_variable(statement: Statement) -> Statement:
    """Gives a problem with nothing to react with a variable that is always zero, so that it needs no way of its own."""
    old = statement.program
    assert statement.fixed_costs is not None
    matrix = sparse.hstack([old.matrix, sparse.csr_array((len(old.row_upper), 1))], format="csr")
    bounds = np.append(old.lower, 0), np.append(old.upper, 0), np.append(old.integer, False)
    program = Program(matrix, old.row_lower, old.row_upper, *bounds, padded(old.hessian, after=1))
    return replace(statement, program=program, fixed_costs=np.append(statement.fixed_costs, 0))


def _no_covariance() -> NoReturn:
    raise UnsupportedError('Q cannot be "covariance" in two stages; send the matrix itself.', "problem.Q")


def bind_stages(
    problem: Kind,
    sense: Sense | None,
    first_stage: list[str],
    columns: list[str],
    field: str,
    spots: dict[str, Spot] | None = None,
) -> BoundStages:
    """`columns` are those of the outcomes, which came in `field`. For SMPS, `spots` says what each stands for."""
    sense, constant = problem.objective(sense)
    tables = Tables([], _no_covariance, 1.0 if sense == "min" else -1.0, columns, known_field=field)
    if isinstance(problem, ModelFile):
        statement = statement_with(problem, spots or _spots(problem, columns, field), tables.sign)
    elif isinstance(problem, General) and problem.cost is not None:
        statement = problem.statement(tables)
    else:
        raise UnsupportedError(
            "A problem in two stages must have a cost for each variable; send a general problem with cost, a model "
            "file or a cvxpy model.",
            "problem",
        )
    is_first = _first_stage(first_stage, statement.own_variables or [], statement.program.d)
    if is_first.all():
        statement, is_first = _with_idle_variable(statement), np.append(is_first, False)
    form = Form(statement, tables)
    unused = [name for name, used in zip(columns, form.known_used, strict=True) if not used]
    if len(unused) == len(columns):
        raise InvalidInputError(
            f"The problem refers to no column of {field} ({listed(columns)}); write a column's name in the place of "
            "each uncertain number.",
            "problem",
        )
    message = f"The problem does not refer to the columns {listed(unused)}; check their spelling, or leave them out."
    message += " Weights for the rows need a discrete distribution." if field == "outcomes" else ""
    notices = [Notice(code="columns_ignored", message=message)] if unused and not spots else []
    return BoundStages(problem, form, is_first, sense, constant, notices)
