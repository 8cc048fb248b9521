"""Reads a request's tables as its problem needs them."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from covregret.analysis.options import EstimationOptions
from covregret.core.arrays import Floats, Integers
from covregret.errors import CovregretError
from covregret.job import current_job
from covregret.notices import Notice
from covregret.problems.kinds.base import Kind
from covregret.problems.kinds.model_file import ModelFile
from covregret.problems.kinds.portfolio import Portfolio
from covregret.problems.kinds.sourcing import Sourcing
from covregret.readers.alignment import AlignedTables, Roles, read_rows
from covregret.readers.any_source import read_table
from covregret.readers.formats.file import as_file
from covregret.readers.models.problem_file import variable_places
from covregret.readers.options import ReadOptions, TableOptions, holds_costs
from covregret.readers.table import Table, are_positions
from covregret.text import counted, listed, shown

#: Returns can all be positive by chance in fewer rows than this, unless their mean is too large for a return.
ROWS_TO_TELL_PRICES, LARGEST_MEAN_RETURN = 20, 2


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
        f"Every value in costs is positive (their mean is {shown(values.mean())}), as prices are and returns are not; "
        "if they are prices, set read.from_prices."
    )
    return [Notice(code="looks_like_prices", message=message)]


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
        needed_item=problem.groups if isinstance(problem, Sourcing) and isinstance(problem.groups, str) else None,
    )


def read_costs(request: EstimationOptions, problem: Kind | None, tables: dict[str, Any]) -> AlignedTables:
    """Reads `tables`, of which the first is costs."""
    read = with_numbered_headers(request.read, problem, tables)
    rows = read_rows(tables, read, complete=completion(problem), roles=roles_for(problem, list(tables)))
    rows.notices.extend(price_notices(problem, rows.tables["costs"]))
    return rows
