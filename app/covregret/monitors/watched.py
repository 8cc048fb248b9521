"""A monitor's problem, bound to its columns: what scores a stored row with no solver."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from covregret.analysis.binding import BoundProblem, bind_any, tables_of
from covregret.core.arrays import Booleans, Floats
from covregret.errors import InvalidInputError, NotConvexError
from covregret.monitors.contract import MonitorRequest
from covregret.monitors.records import Layout, Records
from covregret.notices import Notice
from covregret.problems.changes import Changes
from covregret.questions.taken.run import with_demand_as_taken
from covregret.readers.alignment import AlignedTables

#: A row is judged alone, so that batching changes nothing. Rounding it may break a constraint by this share of its
#: terms, and move a zero by this share of its largest quantity.
BREACH_SHARE, TRACE_SHARE = 0.01, 1e-6
#: Rounding may also let it beat hindsight, by this share of what the row spends.
GAIN_SHARE = 1e-3


class Scores(NamedTuple):
    """Of each taken decision. The regrets hold no gain."""

    #: In c'z, and in the whole objective.
    linear: Floats
    whole: Floats
    #: By how much it beats the best in hindsight, or else minus its loss.
    gains: Floats
    spends: Floats
    breaches: Floats
    #: It breaks the constraints, or beats hindsight, by more than rounding would.
    faulty: Booleans

    @property
    def tell_nothing(self) -> Booleans:
        """An infeasible decision that looks cheap says nothing of what was really lost."""
        return (self.breaches > 0) & (self.gains > 0)


@dataclass(frozen=True)
class Watched:
    layout: Layout
    bound: BoundProblem
    #: The layout's, and then any that hold the demand.
    known_columns: list[str] = field(default_factory=list)
    #: Why the problem was set aside, if it was.
    refused: list[Notice] = field(default_factory=list)

    @classmethod
    def of(cls, definition: MonitorRequest, layout: Layout) -> "Watched":
        problem, no_rows = definition.problem, np.empty((0, layout.d))
        tables = {"costs": no_rows, "taken": no_rows, "known": np.empty((0, len(layout.known_columns)))}
        own_columns: dict[str, list[str] | None] = {"known": layout.known_columns}
        rows = AlignedTables(tables, layout.columns, None, None, [], layout.item_columns, own_columns)
        if problem:
            problem, rows = with_demand_as_taken(problem, rows)
        return cls(layout, bind_any(problem, definition.sense, tables_of(problem, rows), rows), rows.known_columns)

    @classmethod
    def for_reading(cls, definition: MonitorRequest, layout: Layout) -> "Watched":
        """Stored rows stay readable, even under a problem that an earlier release accepted and this one refuses."""
        try:
            return cls.of(definition, layout)
        except (InvalidInputError, NotConvexError) as error:
            assert definition.problem
            message = (
                f"{error.detail} These figures come from the logged decisions alone; "
                "create a monitor with a corrected problem."
            )
            alone = cls.of(MonitorRequest(sense=definition.sense or definition.problem.default_sense), layout)
            return replace(alone, refused=[Notice(code="problem_not_solved", message=message)])

    def tables(self, records: Records) -> AlignedTables:
        """As /regret/archive would have read them."""
        layout, variables = self.layout, self.bound.variables
        tables = {"costs": records.costs, "decisions": records.decisions[:, : len(variables)], "known": records.known}
        own_columns: dict[str, list[str] | None] = {"known": self.known_columns, "decisions": variables}
        return AlignedTables(tables, layout.columns, None, records.numbers, [], layout.item_columns, own_columns)

    def changes(self, records: Records) -> Changes | None:
        form, gaps = self.bound.form, np.isnan(records.costs)
        return form.changes(records.known, gaps if gaps.any() else None) if form else None

    def _costs(self, records: Records) -> Floats:
        """Of every variable, to be minimised."""
        costs, form = self.bound.sign * records.costs, self.bound.form
        if form is None:
            return costs
        return np.asarray(np.nan_to_num(costs) @ form.exposures.T + form.certain_costs(records.known))

    def breaches(self, records: Records, decisions: Floats, share: float = BREACH_SHARE) -> Floats:
        """By how much each of these decisions breaks its row's constraints."""
        if (program := self.bound.program) is None:
            return np.zeros(len(records))
        changes = self.changes(records) or Changes.of_sides(
            program, np.empty(0, np.intp), *np.empty((2, len(records), 0))
        )
        sizes = np.maximum(np.abs(decisions), np.abs(records.decisions)).max(axis=1, keepdims=True)
        return changes.breaches(program, decisions, share, TRACE_SHARE * sizes)

    def scores(self, records: Records) -> Scores:
        """For rows that have a taken decision."""
        costs, quadratic = self._costs(records), self.bound.quadratic
        linear = np.vecdot(costs, records.decisions - records.taken)
        gains = linear + quadratic(records.decisions) - quadratic(records.taken)
        breaches = self.breaches(records, records.taken)
        spends = np.vecdot(np.abs(costs), np.maximum(np.abs(records.decisions), np.abs(records.taken)))
        # With no problem, a gain in c'z may have been paid for in a quadratic term that is not known.
        linear = np.where(gains > 0, 0, linear) if self.bound.program else linear
        faulty = (breaches > 0) | (gains > GAIN_SHARE * spends)
        return Scores(linear, np.minimum(gains, 0), gains, spends, breaches, faulty)

    def is_steady(self, records: Records) -> bool:
        """Whether the rows share one decision at the mean cost, so that sums can stand in for them."""
        return not self.bound.form or not (self.known_columns or np.isnan(records.costs).any())

    @cached_property
    def _with_cost_columns(self) -> tuple[BoundProblem, Floats]:
        assert self.bound.form
        program, certain, first_variable = self.bound.form.with_cost_columns()
        return replace(self.bound, program=program, first_variable=first_variable), self.bound.sign * certain

    def as_plain(self, records: Records) -> tuple[BoundProblem, Records]:
        """Steady rows and their problem, with one cost for each variable."""
        if (form := self.bound.form) is None:
            return self.bound, records
        bound, certain = self._with_cost_columns
        costs, decisions = np.tile(certain, (len(records), 1)), records.decisions
        costs[:, : self.layout.d] += records.costs
        if form.has_own_variables:
            decisions = np.hstack([decisions @ form.exposures, decisions])
        return bound, replace(records, costs=costs, decisions=decisions)
