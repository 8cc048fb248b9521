"""Decisions that a user logged: matched with the problem's variables, completed, and checked row by row."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from covregret.analysis.archives.feasibility import infeasible_notices, rounding, row_breaches
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.core.arrays import Booleans, Floats, Integers, largest
from covregret.core.optimality import SOLVER_TRACE
from covregret.errors import InfeasibleError, InvalidInputError, ShapeMismatchError
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.problems.changes import Changes
from covregret.problems.program import Program, padded
from covregret.readers.table import are_positions, column_name, positions_of
from covregret.solvers.changing import ChangingSolver
from covregret.text import listed

#: Breaking a constraint by one unit costs this many times the dearest variable, so it is the last resort.
BREACH_PRICE = 1e4
#: No row's tolerance is less than this share of a usual row's.
LEAST_ROW_SHARE = 1e-2


def _places(problems: RowProblems, field: str) -> Integers:
    """Which variable each column of the table is."""
    form, variables = problems.form, problems.bound.variables
    if form is None or not form.has_own_variables:
        return np.arange(len(variables))
    columns, width = problems.tables.own_columns[field], problems.tables.tables[field].shape[1]
    if columns is None or (are_positions(columns) and not set(columns) <= set(variables)):
        if width != len(variables):
            raise ShapeMismatchError(
                f"{field} has {width:,} unnamed columns for {len(variables):,} variables; name its columns.", field
            )
        return np.arange(width)
    found = positions_of(columns, variables)
    if unknown := [name for name, place in zip(columns, found, strict=True) if place is None]:
        raise ShapeMismatchError(
            f"{field} has {listed(unknown)}, which is no variable of the problem; choose from {listed(variables, 8)}.",
            field,
        )
    uncertain = np.flatnonzero(abs(form.exposures[: len(variables)]).sum(axis=1))
    if lacking := [variables[place] for place in np.setdiff1d(uncertain, np.array(found))]:
        raise ShapeMismatchError(f"{field} lacks {listed(lacking)}, whose cost is uncertain; add its column.", field)
    return np.array(found)


def _rest(
    program: Program, changes: Changes, decisions: Floats, absent: Booleans, errors: Floats | None
) -> tuple[Program, Changes]:
    """The program in the absent variables alone, with each row's sides less what the given ones use.

    The sides give way by as much as `errors` in the given ones can explain.
    """
    moving = absent[changes.entry_columns]
    touched = abs(changes.rest) @ absent > 0
    touched[changes.entry_rows[moving]] = True
    kept, used = np.append(absent, touched), np.hstack([np.zeros(decisions.shape), changes.activity(decisions)])
    lows, highs = ((side - used)[:, kept] for side in changes.sides(program))
    if errors is not None:
        leeway = np.hstack([np.zeros(decisions.shape), changes.activity(errors, sizes=True)])[:, kept]
        lows, highs = lows - leeway, highs + leeway
    d, matrix = int(absent.sum()), changes.rest[touched][:, absent]
    hessian = None if program.hessian is None else program.hessian[absent][:, absent]
    hessian = hessian if hessian is not None and abs(hessian).max() > 0 else None
    rest = Program(matrix, lows[0, d:], highs[0, d:], lows[0, :d], highs[0, :d], program.integer[absent], hessian)
    rows, columns = (np.cumsum(touched) - 1)[changes.entry_rows], (np.cumsum(absent) - 1)[changes.entry_columns]
    entries = rows[moving], columns[moving], changes.entries[:, moving]
    return rest, Changes(np.arange(lows.shape[1]), lows, highs, *entries, matrix)


def _elastic(program: Program, changes: Changes) -> tuple[Program, Changes, Floats]:
    """The same with a variable that lets each constraint be broken on either side, and the weights of those."""
    count, d = len(program.row_upper), program.d
    eye = sparse.eye_array(count)
    matrix = sparse.hstack([changes.rest, eye, -eye], format="csr")
    loose = replace(
        program,
        matrix=matrix,
        lower=np.append(program.lower, np.zeros(2 * count)),
        upper=np.append(program.upper, np.full(2 * count, np.inf)),
        integer=np.append(program.integer, np.zeros(2 * count, bool)),
        hessian=padded(program.hessian, after=2 * count),
    )
    places = np.where(changes.places < d, changes.places, changes.places + 2 * count)
    # A limit on a sum gives way before the many rows that only define its terms.
    weights = 1 / np.maximum(abs(changes.rest).sum(axis=1), np.finfo(float).eps ** 0.25)
    return loose, replace(changes, places=places, rest=matrix), np.tile(weights, 2)


def _best_absent(problems: RowProblems, decisions: Floats, absent: Booleans, errors: Floats | None = None) -> Floats:
    """The best values of the absent variables, or those that break the constraints least."""
    program, kind, name = problems.program, problems.solver.kind, problems.tables.name
    no_sides = np.empty((problems.n, 0))
    changes = problems.changes or Changes.of_sides(program, np.empty(0, np.intp), no_sides, no_sides)
    rest, changes = _rest(program, changes, decisions, absent, errors)
    costs = (problems.costs if program.hessian is None else problems.costs + decisions @ program.hessian)[:, absent]
    found = ChangingSolver(rest, changes, kind, costs).solve_where_possible(costs, problems.all_rows)
    if len(rows := np.flatnonzero(np.isnan(found[:, 0]))):
        loose, changes, weights = _elastic(rest, changes[rows])
        prices = BREACH_PRICE * (largest(problems.costs) or 1) * weights
        costs = np.hstack([costs[rows], np.tile(prices, (len(rows), 1))])
        solver = ChangingSolver(loose, changes, kind, costs)
        found[rows] = solver.solve(costs, np.arange(len(rows)), lambda at: name(int(rows[at])))[:, : rest.d]
    return found


def _rounding_errors(program: Program, decisions: Floats, absent: Booleans) -> Floats:
    """How far each given quantity may be from the true one. Zeros and whole numbers are exact."""
    errors, given = np.zeros(decisions.shape), decisions[:, ~absent]
    slack, share = rounding(given, _row_sizes(given))
    errors[:, ~absent] = (slack + share * np.abs(given)) * (given != 0) * ~program.integer[~absent]
    return errors


def _solve_absent(problems: RowProblems, decisions: Floats, absent: Booleans) -> None:
    """Whole numbers come first and allow for errors, since a log's rounding must not switch on a setup."""
    whole, loose = absent & problems.program.integer, absent & ~problems.program.integer
    if whole.any():
        errors = _rounding_errors(problems.program, decisions, absent)
        decisions[:, whole] = _best_absent(problems, decisions, absent, errors)[:, whole[absent]]
    if loose.any():
        decisions[:, loose] = _best_absent(problems, decisions, loose)


def _require_offered(problems: RowProblems, values: Floats, field: str) -> None:
    if problems.closed is not None and (unpriced := problems.closed & (values != 0)).any():
        row, column = np.argwhere(unpriced)[0].tolist()
        tables = problems.tables
        raise InvalidInputError(
            f"{field} uses {column_name(tables.columns, column)} in {tables.name(row)}, where costs has no value for "
            "it, so that cannot be priced; add the missing cost.",
            field,
        )


def _require_completed(problems: RowProblems, breaches: Floats, absent: Booleans, field: str) -> None:
    if breaches.any():
        left_out = [variable for variable, gone in zip(problems.bound.variables, absent, strict=False) if gone]
        row = problems.tables.name(int((breaches > 0).argmax()))
        raise InfeasibleError(
            f"No values of {listed(left_out)} make {field} meet the constraints of {row}; correct that row, or give "
            "every variable's column to have it scored all the same.",
            field,
        )


def _row_sizes(decisions: Floats) -> Floats:
    """Each row's largest quantity. A row with no volume may hold a solver's traces, so there is a least size."""
    sizes = np.abs(decisions).max(axis=1)
    usual = np.median(sizes[sizes >= SOLVER_TRACE * sizes.max()])
    return np.asarray(np.maximum(sizes, LEAST_ROW_SHARE * usual))


def logged_decisions(problems: RowProblems, field: str, title: str) -> tuple[Floats, list[Notice]]:
    """A table of decisions with a column for every variable, and the warning if it breaks the constraints."""
    values, program, name = problems.tables.tables[field], problems.program, problems.tables.name
    left_out = np.isnan(values[0])
    if problems.form is None and not left_out.any():
        return values, infeasible_notices(program, values, title, name)
    _require_offered(problems, values, field)
    places, values = _places(problems, field)[~left_out], values[:, ~left_out]
    decisions = np.zeros((problems.n, program.d))
    decisions[:, places] = values
    absent = ~np.isin(np.arange(program.d), places)
    if absent.any():
        with running(current_job().silent()):
            _solve_absent(problems, decisions, absent)
    given_slack, share = rounding(values, None if problems.changes is None else _row_sizes(decisions))
    # What was solved for inherits the rounding of what was given.
    slack = np.repeat(given_slack.max(axis=-1, keepdims=True), program.d, axis=-1)
    slack[..., places] = given_slack
    if absent[: len(problems.bound.variables)].any():
        _require_completed(problems, row_breaches(program, decisions, slack, share, problems.changes), absent, field)
    return decisions, infeasible_notices(program, decisions, title, name, problems.changes, (slack, share))
