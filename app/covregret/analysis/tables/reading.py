"""Reads a request's tables as its problem needs them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from covregret.analysis.binding import bind_rows
from covregret.analysis.by_row.logged import logged_decisions
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.options import EstimationOptions
from covregret.analysis.tables.misfits import misfit_notices
from covregret.core.arrays import Integers
from covregret.errors import CovregretError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.problems.kinds.base import Kind
from covregret.problems.kinds.model_file import ModelFile
from covregret.problems.kinds.sourcing import Sourcing, group_headings
from covregret.readers.alignment import AlignedTables, Roles, read_rows
from covregret.readers.any_source import read_table
from covregret.readers.formats.file import as_file
from covregret.readers.models.problem_file import variable_places
from covregret.readers.options import ReadOptions, TableOptions, holds_costs
from covregret.readers.table import Table, are_positions
from covregret.text import counted, listed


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


def _unforecast_notices(field: str, lacking: list[str]) -> list[Notice]:
    message = (
        f"{field} lacks {listed(lacking)}, which costs has, so the model file's own cost stood in; add its column."
    )
    return [Notice(code="columns_doubtful", message=message)] if lacking else []


def completion(problem: Kind | None) -> Callable[[Table], None] | None:
    """What gives a cost table a column for every variable of a model file."""
    if not isinstance(problem, ModelFile):
        return None
    uncertain: set[int] = set()

    def complete(table: Table) -> None:
        columns = None if are_positions(table.columns) and "0" not in (problem.names or []) else table.columns
        places = variable_places(problem, columns, table.values.shape[1], table.field_name)
        current_job().limits.require_shape(
            len(table.values), len(problem.own_costs), "the model's costs", table.field_name
        )
        names, values = problem.names or [], problem.widened(table.values, places)
        if table.field_name.endswith(".predicted_costs"):
            lacking = [names[place] for place in sorted(uncertain.difference(places.tolist()))]
            table.notices = table.notices + _unforecast_notices(table.field_name, lacking)
        else:
            uncertain.update(places[(table.values != problem.own_costs[places]).any(axis=0)].tolist())
            table.notices = table.notices + file_cost_notices(problem, places)
            table.certain = [names[place] for place in np.setdiff1d(np.arange(len(names)), places)]
        table.values, table.columns = values, names

    return complete


def with_numbered_headers(read: ReadOptions, problem: Kind | None, tables: dict[str, Any]) -> ReadOptions:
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


def roles_for(problem: Kind | None, fields: list[str]) -> Roles:
    costs = {field for field in fields if holds_costs(field)}
    decisions = set(fields) - costs - {"known"}
    return Roles(
        own_columns={"known"} | (decisions if problem and problem.has_own_variables else set()),
        may_have_gaps=costs if problem and problem.allows_gaps else set(),
        gaps_are_zero={"taken"},
        may_leave_out=decisions,
        problems_order=(problem.names or []) if problem and not problem.has_own_variables else [],
        needed_items=group_headings(problem.groups) if isinstance(problem, Sourcing) else [],
    )


def read_costs(request: EstimationOptions, problem: Kind | None, tables: dict[str, Any]) -> AlignedTables:
    """Reads `tables`, of which the first is costs."""
    read = with_numbered_headers(request.read, problem, tables)
    rows = read_rows(tables, read, complete=completion(problem), roles=roles_for(problem, list(tables)))
    rows.notices.extend(misfit_notices(problem, rows))
    if isinstance(problem, ModelFile) and "decisions" in rows.tables and np.isnan(rows.tables["decisions"][0]).any():
        # The best decisions are used in many ways, so what they leave out is solved for at once.
        problems = RowProblems(bind_rows(problem, request.sense, rows), rows)
        rows.tables["decisions"] = logged_decisions(problems, "decisions", "decisions")[0]
    return rows
