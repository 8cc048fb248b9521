"""Each row's own problem: its variables' costs, its constraints, and its best decision for any uncertain costs."""

from collections.abc import Callable

import numpy as np

from covregret.analysis.binding import BoundProblem
from covregret.core.arrays import Booleans, Floats, Integers, largest
from covregret.errors import InvalidInputError
from covregret.job import current_job, running
from covregret.problems.program import Program
from covregret.readers.alignment import AlignedTables
from covregret.readers.table import column_name
from covregret.solvers.changing import ChangingSolver
from covregret.solvers.engines.base import Engine
from covregret.solvers.solver import RowName, Solver
from covregret.solvers.ties import worst_changing, worst_decisions


def _mean_offer(totals: Floats, offers: Integers, costs: Floats) -> Floats:
    """An option with no offer is dearer than any of the `costs`, so it is the last resort."""
    return np.where(offers > 0, totals / np.maximum(offers, 1), 2 * largest(costs) + 1)


class RowProblems:
    """Also serves a plain problem, whose rows differ only in their costs. `rows` always means rows of the table."""

    def __init__(
        self, bound: BoundProblem, tables: AlignedTables, engine: Callable[[Program], Engine] | None = None
    ) -> None:
        assert bound.problem and bound.program
        self.bound, self.form, self.tables = bound, bound.form, tables
        #: The uncertain costs. An option that was not on offer has its mean.
        self.uncertain = bound.sign * tables.tables["costs"]
        self.n = len(self.uncertain)
        self.closed: Booleans | None = None
        if bound.problem.allows_gaps and (gaps := np.isnan(self.uncertain)).any():
            self.closed = gaps
            offers = np.maximum((~gaps).sum(axis=0), 1)
            self.uncertain = np.where(gaps, np.nansum(self.uncertain, axis=0) / offers, self.uncertain)
        known, program = tables.tables.get("known", np.empty((self.n, 0))), bound.program
        self._certain = np.zeros((1, program.d))
        self.changes = None
        if self.form:
            current_job().limits.require_shape(self.n, program.d, "the decisions", "problem")
            self._certain, self.changes = self.form.certain_costs(known), self.form.changes(known, self.closed)
        #: Each row's cost for every variable.
        self.costs = self.variable_costs(self.uncertain)
        self.solver: Solver | ChangingSolver
        if self.changes is None:
            self.solver = Solver(program, bound.problem, self.costs, engine)
        else:
            self.solver = ChangingSolver(program, self.changes, bound.problem, self.costs, engine)
        self.program = self.solver.program

    @property
    def all_rows(self) -> Integers:
        return np.arange(self.n)

    @property
    def level(self) -> Floats | float:
        """Costs that every feasible decision pays alike."""
        return self.solver.level if isinstance(self.solver, Solver) else 0.0

    def certain_costs(self, rows: Integers | None = None) -> Floats:
        """One row, where all are the same."""
        return self._certain if rows is None or len(self._certain) == 1 else self._certain[rows]

    def variable_costs(self, uncertain: Floats, rows: Integers | None = None) -> Floats:
        if self.form is None:
            return uncertain
        return np.asarray(uncertain @ self.form.exposures.T + self.certain_costs(rows))

    def exposures(self, decisions: Floats) -> Floats:
        """How much of each uncertain cost the decisions pay."""
        return decisions if self.form is None else np.asarray(decisions @ self.form.exposures)

    def shown(self, decisions: Floats) -> Floats:
        """The user's own variables."""
        return decisions[..., : len(self.bound.variables)]

    def objectives(self, decisions: Floats) -> Floats:
        return np.asarray(np.vecdot(self.costs, decisions) + self.program.quadratic(decisions))

    def extra_costs(self, ours: Floats, theirs: Floats, rows: Integers | slice = slice(None)) -> Floats:
        """What our decisions for these rows cost beyond theirs, in the whole objective."""
        quadratic = self.program.quadratic
        return np.asarray(np.vecdot(self.costs[rows], ours - theirs) + (quadratic(ours) - quadratic(theirs)))

    def mean_cost(self, rows: slice | Integers) -> Floats:
        """Over the rows with an offer."""
        if self.closed is None:
            return np.asarray(self.uncertain[rows].mean(axis=0))
        offered = ~self.closed[rows]
        paid = self.uncertain[rows] * offered
        return _mean_offer(paid.sum(axis=0), offered.sum(axis=0), paid)

    def running_means(self) -> Floats:
        """For each row, the mean cost up to and with it."""
        offered = np.ones((self.n, 1), dtype=bool) if self.closed is None else ~self.closed
        paid = self.uncertain * offered
        return _mean_offer(paid.cumsum(axis=0), offered.cumsum(axis=0), paid)

    def forecast_costs(self, values: Floats, field: str) -> Floats:
        """The variables' costs under a forecast, which needs no value for an option that was not on offer."""
        predicted = self.bound.sign * values
        if self.bound.problem and self.bound.problem.allows_gaps:
            predicted = predicted if self.closed is None else np.where(self.closed, self.uncertain, predicted)
            if np.isnan(predicted).any():
                row, column = np.argwhere(np.isnan(predicted))[0].tolist()
                raise InvalidInputError(
                    f"{field} has no value at {self.tables.name(row)}, {column_name(self.tables.columns, column)}, "
                    "which was on offer; fill it in.",
                    field,
                )
        return self.variable_costs(predicted)

    def solve(self, costs: Floats, name: RowName, rows: Integers | None = None) -> Floats:
        if isinstance(self.solver, Solver):
            return self.solver.solve(costs, name)
        return self.solver.solve(costs, self.all_rows if rows is None else rows, name)

    def worst_ties(self, predicted: Floats, name: RowName) -> Floats:
        if isinstance(self.solver, Solver):
            return worst_decisions(self.solver, predicted, self.costs, name)
        return worst_changing(self.solver, predicted, self.costs, name)

    def _solve_beside(self, costs: Floats, rows: Integers, name: RowName) -> Floats:
        """With no progress. `costs` may be one row for all."""
        if isinstance(self.solver, Solver) and len(costs) == 1:
            return np.repeat(self.solver.solve_quietly(costs, "the mean cost"), len(rows), axis=0)
        with running(current_job().silent()):
            return self.solve(np.broadcast_to(costs, (len(rows), self.program.d)), name, rows)

    def _at_mean_in(self, rows: Integers) -> RowName:
        return lambda at: f"{self.tables.name(int(rows[at]))} at the mean cost"

    def acting_on(self, cost: Floats, rows: Integers, stretch: float = 1.0) -> Floats:
        """Each row's best decision if the uncertain costs were `cost`. `stretch` multiplies the variables' costs."""
        return self._solve_beside(stretch * self.variable_costs(cost[None], rows), rows, self._at_mean_in(rows))

    def hindsight_and_mean(self) -> tuple[Floats, Floats]:
        """Each row's best decision, and its best at the mean cost. Neither loses to the other at its own costs."""
        best = self.solve(self.costs, self.tables.name)
        mean, rows = self.mean_cost(slice(None)), self.all_rows
        at_mean = self.acting_on(mean, rows)
        if isinstance(self.solver, ChangingSolver):
            mean_costs = np.broadcast_to(self.variable_costs(mean[None]), best.shape)
            self.solver.mend(mean_costs, at_mean, rows, self._at_mean_in(rows), rivals=best)
            self.solver.mend(self.costs, best, rows, self.tables.name, rivals=at_mean)
        return best, at_mean
