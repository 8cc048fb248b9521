"""Solves rows whose constraints differ, and checks each answer against its own row's."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from covregret.core.arrays import PRODUCT_CELLS, Booleans, Floats, Integers, row_blocks
from covregret.job import current_job, running
from covregret.problems.changes import Changes
from covregret.problems.kinds.base import Kind
from covregret.problems.program import Program
from covregret.solvers.blocks import fast_first, solved_blocks
from covregret.solvers.checks import QUANTITY_TOLERANCE, WHOLE_TOLERANCE, clearly_worse, least_units
from covregret.solvers.engines.base import Engine, UnsolvedError
from covregret.solvers.engines.choice import changing_engine, fast_engine, library_engine
from covregret.solvers.engines.linear.groups import cheapest_in_groups
from covregret.solvers.engines.linear.highs import own_threads
from covregret.solvers.penalties import solve_with_penalties
from covregret.solvers.scaling import Scaling, linear_sized
from covregret.solvers.solver import EXACT_UNIT, RowName, Solver

#: Rows share no work here, so smaller blocks lose nothing and keep every core busy.
MOST_ROWS = 128
#: A row is solved at its own costs, at the mean, and at the mean of the other half of the rows.
SOLVES_PER_ROW = 3
#: A row whose sides are this much smaller than the largest row's would come near the solvers' tolerances.
SMALL_ROW = 1e-4


@dataclass(frozen=True)
class ChangingPlan:
    engine: Engine
    scaling: Scaling | None

    def _solve_scaled(self, costs: Floats, changes: Changes, deadline: float) -> Floats:
        costs = linear_sized(costs) if self.engine.program.hessian is None else costs
        return self.engine.solve_changing(costs, changes, deadline)

    def solve(self, block: tuple[Floats, Changes], seconds: float) -> Floats | UnsolvedError:
        """The changes are in the scaled program's units. A row with no answer is NaN."""
        (costs, changes), deadline, scaling = block, time.monotonic() + seconds, self.scaling
        try:
            with np.errstate(all="ignore"), own_threads():
                if scaling is None:
                    return self.engine.solve_changing(costs, changes, deadline)
                program, solve = scaling.program, partial(self._solve_scaled, changes=changes, deadline=deadline)
                bounds = partial(changes.bounds, program)
                return scaling.decisions(solve_with_penalties(program, scaling.costs(costs), solve, bounds))
        except UnsolvedError as failure:
            return failure


def _small_rows(changes: Changes) -> Integers:
    sides = np.abs(np.nan_to_num([changes.lows, changes.highs], posinf=0, neginf=0))
    sizes = sides.max(axis=(0, 2), initial=0)
    return np.flatnonzero((sizes > 0) & (sizes < SMALL_ROW * sizes.max(initial=0)))


class ChangingSolver:
    """`typical` holds rows of costs like those to come. `engine` replaces the usual choice."""

    def __init__(
        self,
        program: Program,
        changes: Changes,
        kind: Kind,
        typical: Floats,
        engine: Callable[[Program], Engine] | None = None,
    ) -> None:
        self.program, self.changes, self.kind = changes.typical(program), changes, kind
        self.solves, self._fast_plan = 0, None
        if exact := None if engine else cheapest_in_groups(self.program, changes):
            self._plan = ChangingPlan(exact, None)
            self._scaled_changes, self._plain_slack = changes, np.zeros(program.d)
        else:
            # A level of the costs is paid alike only while the matrix stays the same.
            scaling = Scaling(self.program, typical, keep_level=bool(changes.entries.size))
            self._plan = ChangingPlan((engine or changing_engine)(scaling.program), scaling)
            self._scaled_changes = changes.in_units(scaling.side_units)
            self._plain_slack = np.where(program.integer, 0, QUANTITY_TOLERANCE * EXACT_UNIT * scaling.units)
            only_sides = not engine and not changes.entries.size
            if only_sides and (fast := fast_engine(scaling.program, SOLVES_PER_ROW * len(typical), sides_change=True)):
                self._fast_plan = ChangingPlan(fast, scaling)
        self.engine = (self._fast_plan or self._plan).engine
        #: The rows that are solved apart, in smaller units.
        self._small = np.empty(0, np.intp) if exact else _small_rows(self._scaled_changes)
        self._of_small = (
            ChangingSolver(program, changes[self._small], kind, typical, engine) if len(self._small) else None
        )

    def forbid_looking_ahead(self) -> None:
        self.engine.look_ahead = self._plan.engine.look_ahead = False
        if self._of_small:
            self._of_small.forbid_looking_ahead()

    def _units(self, decisions: Floats) -> Floats:
        """For each row, the size against which each variable's error is judged."""
        largest = np.abs(np.nan_to_num(decisions)).max(axis=1, keepdims=True)
        if (scaling := self._plan.scaling) is None:
            return np.asarray(EXACT_UNIT * largest)
        # A row that is far smaller than the typical one must not hide within that one's tolerance.
        own_size = (np.abs(np.nan_to_num(decisions)) / scaling.units).max(axis=1, keepdims=True)
        return np.asarray(scaling.units * np.minimum(least_units(scaling.program), np.maximum(own_size, EXACT_UNIT)))

    def _infeasible(self, decisions: Floats, rows: Integers) -> Booleans:
        program, wrong = self.program, np.zeros(len(rows), dtype=bool)
        share = WHOLE_TOLERANCE if program.integer.all() else QUANTITY_TOLERANCE
        for block in row_blocks(len(rows), program.d + len(program.row_upper), cells=PRODUCT_CELLS):
            met = self.changes[rows[block]].plainly_met(program, decisions[block], self._plain_slack)
            if len(doubtful := block.start + np.flatnonzero(~met)):
                own = decisions[doubtful]
                slack = np.where(program.integer, 0, QUANTITY_TOLERANCE * self._units(own))
                breaches = self.changes[rows[doubtful]].breaches(program, own, share, slack)
                wrong[doubtful] = (breaches > 0) | ~np.isfinite(own).all(axis=1)
        return wrong

    def row_solver(self, row: int, costs: Floats, engine: Callable[[Program], Engine] | None = None) -> Solver:
        """A solver for one row's program alone, in units of its own."""
        return Solver(self.changes.of_row(self.program, row), self.kind, costs, engine, row_only=True)

    def _solve_alone(self, costs: Floats, row: int, name: str, rival: Floats | None) -> Floats:
        program = self.changes.of_row(self.program, row)
        solver = self.row_solver(row, costs[None], library_engine)
        if (program.lower > program.upper).any():
            raise solver.refusal(UnsolvedError("infeasible", 0), name)
        with running(current_job().silent()):
            rivals = np.empty((0, program.d)) if rival is None else rival[None]
            return solver.solve_against(costs[None], name, rivals).ravel()

    def mend(self, costs: Floats, decisions: Floats, rows: Integers, row_name: RowName, rivals: Floats) -> None:
        """Solves again, alone, each row that loses to its rival. If it stays wrong, we refuse."""
        quadratic = self.program.quadratic
        excess = np.vecdot(costs, decisions - rivals) + quadratic(decisions) - quadratic(rivals)
        doubtful = np.flatnonzero(excess > 0)
        own = decisions[doubtful]
        for at in doubtful[clearly_worse(self.program, costs[doubtful], own, rivals[doubtful], self._units(own))]:
            decisions[at] = self._solve_alone(costs[at], int(rows[at]), row_name(int(at)), rivals[at])

    def _by_general_engine(self, costs: Floats, rows: Integers) -> Floats:
        job, decisions = current_job(), np.empty(costs.shape)
        blocks = list(row_blocks(len(costs), 1, min(self._plan.engine.block_rows, MOST_ROWS)))
        work = [(costs[block], self._scaled_changes[rows[block]]) for block in blocks]
        results = solved_blocks(self._plan, work, job)
        for block, result in zip(blocks, results, strict=True):
            if isinstance(result, UnsolvedError):
                raise job.out_of_time()
            np.add(result, 0.0, out=decisions[block])
            job.progress(block.stop, len(costs))
        return decisions

    def _unchecked(self, costs: Floats, rows: Integers) -> Floats:
        self.solves += len(costs)
        current_job().tally["solves"] += len(costs)
        return self._in_suited_units(costs, rows)

    def _in_suited_units(self, costs: Floats, rows: Integers) -> Floats:
        if self._of_small is None or not (small := np.isin(rows, self._small)).any():
            return self._in_own_units(costs, rows)
        decisions = np.empty(costs.shape)
        with running(current_job().silent()):
            decisions[small] = self._of_small._in_suited_units(costs[small], self._small.searchsorted(rows[small]))
        if not small.all():
            decisions[~small] = self._in_own_units(costs[~small], rows[~small])
        return decisions

    def _in_own_units(self, costs: Floats, rows: Integers) -> Floats:
        if self._fast_plan is None:
            return self._by_general_engine(costs, rows)
        return fast_first(
            self._fast_plan,
            costs.shape,
            lambda block: (costs[block], self._scaled_changes[rows[block]]),
            lambda others: self._by_general_engine(costs[others], rows[others]),
        )

    def solve(self, costs: Floats, rows: Integers, row_name: RowName) -> Floats:
        """The best decision for each row of costs, under the constraints of the table's row that `rows` gives."""
        decisions = self._unchecked(costs, rows)
        for at in np.flatnonzero(self._infeasible(decisions, rows)).tolist():
            decisions[at] = self._solve_alone(costs[at], int(rows[at]), row_name(at), None)
        return decisions

    def solve_where_possible(self, costs: Floats, rows: Integers) -> Floats:
        """NaN for a row that gets no feasible answer."""
        decisions = self._unchecked(costs, rows)
        decisions[self._infeasible(decisions, rows)] = np.nan
        return decisions
