"""Rows as a request sends them, read in the monitor's order of columns, and solved."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from covregret.analysis.binding import bind_rows
from covregret.analysis.by_row.logged import logged_decisions
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.tables.misfits import misfit_notices
from covregret.analysis.tables.reading import completion, roles_for, with_numbered_headers
from covregret.core.arrays import Booleans, Floats
from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.job import current_job
from covregret.monitors.contract import AppendRequest, MonitorRequest, RowsRequest
from covregret.monitors.records import Label, Layout, Records
from covregret.notices import Notice
from covregret.problems.kinds.base import Kind
from covregret.questions.taken.run import with_demand_as_taken
from covregret.readers.alignment import AlignedTables, read_rows
from covregret.readers.any_source import read_table
from covregret.readers.options import TableOptions
from covregret.readers.table import Table, are_positions, positions_of
from covregret.text import counted, listed

_TABLES = ("costs", "decisions", "taken", "known")


def _require_no_new_option(sent: list[str], columns: list[str]) -> None:
    found = set(positions_of(columns, sent))
    if new := [name for position, name in enumerate(sent) if position not in found]:
        raise ShapeMismatchError(
            f"costs has {listed(new)}, which the monitor lacks, and no option can be added later; check the spelling, "
            "or create a monitor whose first batch names every option, with an empty cost where it is not on offer.",
            "costs",
        )


def _with_absent_offers(columns: list[str] | None) -> Callable[[Table], None]:
    """An option that a batch does not name was not on offer in it."""

    def complete(table: Table) -> None:
        if (wanted := columns or table.with_empty) and not are_positions(table.columns):
            table.add_empty_columns(wanted)
            if columns and table.field_name == "costs":
                _require_no_new_option(table.columns or [], columns)

    return complete


def _page_tables(page: AppendRequest, labels: list[Label]) -> tuple[dict[str, Any], Booleans]:
    """Tables with no labels, which keep their order, and which rows have a taken decision."""
    sent = {field: getattr(page, field) for field in _TABLES}
    for field, rows in sent.items():
        if rows is not None and not (isinstance(rows, list | np.ndarray) and len(rows) == len(labels)):
            raise ShapeMismatchError(f"A page's {field} should be a list with a row for each of its labels.", field)
    said = np.array([row is not None for row in ([None] * len(labels) if page.taken is None else page.taken)])
    if said.any() and not said.all():
        if page.decisions is None:
            raise InvalidInputError("A page with a null in taken needs its decisions; send them too.", "decisions")
        sent["taken"] = [best if row is None else row for row, best in zip(sent["taken"], page.decisions, strict=True)]
    variables = page.variables or page.columns
    names = {"costs": page.columns, "decisions": variables, "taken": variables, "known": page.known_columns}
    tables = {field: read_table(rows, field, TableOptions()) for field, rows in sent.items() if rows is not None}
    for field, table in tables.items():
        table.labels, table.columns = None, names[field] or table.columns
        parts = [table.columns, *((page.item_columns or {}).values() if field == "costs" else ())]
        if any(part is not None and len(part) != table.values.shape[1] for part in parts):
            raise ShapeMismatchError(f"The page's names do not fit the columns of {field}; give one for each.", field)
    tables["costs"].item_columns = page.item_columns
    return tables, said


def _in_known_order(rows: AlignedTables, wanted: list[str]) -> AlignedTables:
    """Names an unnamed `known` as the monitor's is."""
    if "known" in rows.tables and are_positions(rows.known_columns) and len(wanted) == len(rows.known_columns):
        return replace(rows, own_columns=rows.own_columns | {"known": wanted})
    return rows


@dataclass(frozen=True)
class Solved:
    layout: Layout
    #: Numbered from zero.
    records: Records
    notices: list[Notice]

    def at(self, first: int) -> Records:
        return replace(self.records, numbers=first + self.records.numbers)


@dataclass(frozen=True)
class Batch:
    rows: AlignedTables
    labels: list[Label]
    has_taken: Booleans
    #: The monitor's, when the batch was read.
    layout: Layout

    @classmethod
    def read(cls, request: RowsRequest, problem: Kind | None, layout: Layout) -> "Batch":
        """The first names to be sent set the order of the columns."""
        sent, said = {field: getattr(request, field) for field in _TABLES}, None
        labels: list[Label] | None = getattr(request, "labels", None)
        if isinstance(request, AppendRequest) and labels is not None:
            sent, said = _page_tables(request, labels)
        d, offers = layout.d or len(layout.columns or []), problem is not None and problem.allows_gaps
        roles = roles_for(problem, list(sent))
        rows = read_rows(
            sent,
            with_numbered_headers(request.read, problem, sent),
            1,
            _with_absent_offers(layout.columns) if offers else completion(problem),
            Table("the monitor", np.empty((0, d)), layout.columns) if d else None,
            roles if offers else replace(roles, gaps_are_zero=(), may_leave_out=()),
        )
        rows = replace(rows, columns=None) if are_positions(rows.columns) and not layout.columns else rows
        rows = replace(
            _in_known_order(rows, layout.known_columns), item_columns=layout.item_columns or rows.item_columns
        )
        rows.notices.extend(misfit_notices(problem, rows))
        count = len(rows.tables["costs"])
        if labels is None:
            # Labels that only count a batch's rows mean nothing in the monitor.
            counts = rows.labels is None or (rows.labels.dtype.kind in "iu" and (rows.labels == np.arange(count)).all())
            labels = [None] * count if counts else [rows.label(row) for row in range(count)]
        return cls(rows, labels, np.full(count, "taken" in rows.tables) if said is None else said, layout)

    @property
    def is_supplied(self) -> bool:
        return "decisions" in self.rows.tables

    @cached_property
    def digest(self) -> str:
        """Of the figures and not their spelling, so that a client may write the same rows anew when it tries again."""
        tables = dict(self.rows.tables)
        for field, names in self.rows.own_columns.items():
            tables[field] = tables[field][:, np.argsort(names)] if names else tables[field]
        described: list[Any] = [{field: values.shape for field, values in tables.items()}, self.labels]
        if "taken" in tables and not self.has_taken.all():
            described.append(self.has_taken.tolist())
        digest = hashlib.sha256(json.dumps(described).encode())
        for values in tables.values():
            digest.update(np.ascontiguousarray(np.where(np.isnan(values), np.nan, values + 0.0), "<f8").data)
        return digest.hexdigest()

    def _with_demand(self, problem: Kind) -> tuple[Kind, AlignedTables]:
        """Where sourcing states no demand, it is what was taken, or else what the decisions buy, or else 1."""
        tables = self.rows.tables
        bought = tables.get("taken", tables.get("decisions"))
        stand_in = np.ones(tables["costs"].shape) if bought is None else bought
        stated, rows = with_demand_as_taken(
            problem, replace(self.rows, tables=tables | {"taken": stand_in}, notices=[])
        )
        if stated is problem:
            return problem, self.rows
        if bought is None:
            rows.tables["known"][:, len(self.rows.known_columns) :] = 1
        return stated, replace(rows, tables=tables | {"known": rows.tables["known"]})

    def _kept_known(self, rows: AlignedTables, used: Booleans) -> tuple[list[str], Floats]:
        """The columns that the problem refers to, in the monitor's order, and then any of demand."""
        sent, known = self.rows.known_columns, rows.tables.get("known", np.empty((len(self.labels), 0)))
        names = [name for name, is_used in zip(sent, used, strict=False) if is_used]
        wanted = self.layout.known_columns if self.layout.d else names
        if len(names) != len(wanted) or None in positions_of(wanted, names):
            raise ShapeMismatchError(
                f"This batch gives the problem {listed(names) or 'nothing'} in known, and the monitor's rows give it "
                f"{listed(wanted) or 'nothing'}; send the same columns each time, or create another monitor.",
                "known",
            )
        return wanted, known[:, np.array([*positions_of(wanted, sent), *range(len(sent), known.shape[1])], np.intp)]

    def solved(self, definition: MonitorRequest) -> Solved:
        costs = self.rows.tables["costs"]
        current_job().limits.require_shape(definition.window, 3 * costs.shape[1], "the monitor's window", "costs")
        problem, rows = self._with_demand(definition.problem) if definition.problem else (None, self.rows)
        bound = bind_rows(problem, definition.sense, rows)
        known_columns, known = self._kept_known(rows, bound.form.known_used if bound.form else np.empty(0, bool))
        given = {field: rows.tables[field] for field in ("decisions", "taken") if field in rows.tables}
        if bound.form:
            problems = RowProblems(bound, rows)
            given = {field: logged_decisions(problems, field, field)[0] for field in given}
            best = given["decisions"] if self.is_supplied else problems.solve(problems.costs, rows.name)
        elif self.is_supplied:
            best = given["decisions"]
        elif bound.program:
            best = bound.solver(signed := bound.sign * costs).solve(signed, rows.name)
        else:
            raise InvalidInputError("This monitor has no problem to solve; send decisions with the costs.", "decisions")
        taken = given.get("taken", np.broadcast_to(np.nan, best.shape))
        if "taken" in given and not self.has_taken.all():
            taken = np.where(self.has_taken[:, None], taken, np.nan)
        layout = Layout(rows.columns, costs.shape[1], best.shape[1], known_columns, rows.item_columns)
        records = Records(np.arange(len(costs)), np.array(self.labels, object), costs, best, taken, known)
        return Solved(layout, records, [*self.rows.notices, *bound.notices])

    def require_one_row(self) -> None:
        if len(self.labels) != 1:
            raise ShapeMismatchError(
                f"costs has {counted(len(self.labels), 'row')}; send the one that takes this row's place.", "costs"
            )
