"""What the analyses call: costs in, checked decisions out, and errors that name the row."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from covregret.core.arrays import Booleans, Floats, Integers, largest, row_blocks, spread_rows
from covregret.errors import CovregretError, InfeasibleError, SolverFailedError, UnboundedError
from covregret.job import current_job, running
from covregret.problems.kinds.base import Kind
from covregret.problems.program import Program
from covregret.solvers.blocks import Plan, fast_first, solved_blocks
from covregret.solvers.checks import beaten_rows, infeasible_rows, least_units
from covregret.solvers.engines.base import Engine, UnsolvedError
from covregret.solvers.engines.choice import exact_engine, fast_engine, general_engine, library_engine
from covregret.solvers.engines.quadratic.closed_form import ClosedForm
from covregret.solvers.penalties import drop_traces
from covregret.solvers.scaling import SAMPLE_ROWS, Scaling

#: Names a row for an error message.
RowName = Callable[[int], str]

#: On scaled quantities: a bound beyond this leads an interior-point method astray.
FAR_BOUND = 1e5
#: How many rows' decisions every other row's is held against.
RIVALS = 6
#: An exact engine's errors are judged against this share of its largest decision, which allows only for round-off.
EXACT_UNIT = 1e-3
#: The solvers take a range wider than this for none. Within narrower ones, no problem can be unbounded.
ENDLESS_RANGE = 1e19
#: Coefficients this far apart in one constraint are the likely cause of a failure.
WIDEST_COEFFICIENTS = 1e5


def _scaled_plan(scaling: Scaling, engine: Callable[[Program], Engine]) -> Plan:
    program = scaling.program
    lows, highs = program.sides
    lows, highs = np.where(lows < -FAR_BOUND, -np.inf, lows), np.where(highs > FAR_BOUND, np.inf, highs)
    if program.hessian is None or np.array_equal((lows, highs), program.sides):
        return Plan(engine(program), scaling)
    d = program.d
    near = replace(program, lower=lows[:d], upper=highs[:d], row_lower=lows[d:], row_upper=highs[d:])
    return Plan(engine(program), scaling, engine(near))


def _remedy(program: Program) -> str:
    """For a failure with no known cause."""
    entries = abs(program.matrix).tocoo()
    smallest = np.full(len(program.row_upper), np.inf)
    np.minimum.at(smallest, entries.row, np.where(entries.data > 0, entries.data, np.inf))
    spans = entries.data / smallest[entries.row]
    if largest(spans) < WIDEST_COEFFICIENTS:
        return "state the problem in units that bring its numbers closer together"
    return (
        f"a constraint has the coefficient {entries.data[spans.argmax()]:g} beside one of "
        f"{smallest[entries.row[spans.argmax()]]:g}: if it is a big M, lower it to the most that it must let through"
    )


class Solver:
    """`typical` holds rows of costs like those to come. `engine` replaces the usual choice.

    `row_only` says that the program is that of one row of a table, and not of all.
    """

    def __init__(
        self,
        program: Program,
        kind: Kind,
        typical: Floats,
        engine: Callable[[Program], Engine] | None = None,
        *,
        row_only: bool = False,
    ) -> None:
        self.program, self.kind = program, kind
        self._typical, self._row_only = typical, row_only
        # A solver that the caller chose is no second opinion on itself.
        self._second_engine = general_engine if engine else library_engine
        self.solves = 0
        try:
            exact = None if engine else exact_engine(program)
        except UnsolvedError as failure:
            raise self.refusal(failure, "any costs") from None
        self._plan = Plan(exact) if exact else _scaled_plan(Scaling(program, typical), engine or general_engine)
        self.engine = self._plan.engine
        self._fast_plan: Plan | None = None
        self._may_go_fast = not exact and not engine
        self.expect(len(typical))
        #: Costs that every feasible decision pays alike.
        self.level = self._plan.scaling.level if self._plan.scaling else np.zeros(program.d)
        # The last mean cost that was solved, and its decision.
        self._kept_costs = self._kept_decisions = np.empty((0, program.d))

    def expect(self, rows: int) -> None:
        """Takes up a fast engine, for all later solves, if this many rows repay one."""
        if self._may_go_fast and not self._fast_plan and (fast := fast_engine(self._scaling.program, rows)):
            fast.look_ahead = self.engine.look_ahead
            self.engine, self._fast_plan = fast, Plan(fast, self._scaling)

    def forbid_looking_ahead(self) -> None:
        for engine in filter(None, (self.engine, self._plan.engine, self._plan.relaxed)):
            engine.look_ahead = False

    @property
    def closed_form(self) -> ClosedForm | None:
        return self.engine if isinstance(self.engine, ClosedForm) else None

    @cached_property
    def _scaling(self) -> Scaling:
        return self._plan.scaling or Scaling(self.program, self._typical)

    @cached_property
    def _second_plan(self) -> Plan:
        return _scaled_plan(self._scaling, self._second_engine)

    def _units(self, decisions: Floats) -> Floats:
        """The size against which each variable's error is judged."""
        if self._plan.scaling is None:
            # An exact engine has only round-off, which goes with the size of its decisions.
            sample = decisions[spread_rows(len(decisions), SAMPLE_ROWS)]
            return np.full(self.program.d, EXACT_UNIT * largest(sample[np.isfinite(sample)]))
        return self._scaling.units * least_units(self._scaling.program)

    def _solve_by(self, plan: Plan, costs: Floats, row_name: RowName) -> Floats:
        """Unchecked decisions. A block in which the first plan fails is left as NaN, for the second."""
        job = current_job()
        blocks = list(row_blocks(len(costs), 1, plan.engine.block_rows))
        decisions = np.empty(costs.shape)
        results = solved_blocks(plan, [costs[rows] for rows in blocks], job)
        for rows, result in zip(blocks, results, strict=True):
            if not isinstance(result, UnsolvedError):
                # Adding zero turns -0.0 into 0.0.
                np.add(result, 0.0, out=decisions[rows])
            elif result.outcome == "failed" and plan is self._plan:
                decisions[rows] = np.nan
            elif result.outcome == "infeasible" and plan is self._plan:
                # A refusal gets a second opinion too. If that agrees, it raises.
                self._solve_again(costs, np.array([rows.start + result.row]), row_name)
                decisions[rows] = np.nan
            else:
                raise self.refusal(result, row_name(rows.start + result.row))
            job.progress(rows.stop, len(costs))
        return decisions

    def _unchecked(self, costs: Floats, row_name: RowName) -> Floats:
        def solve_others(rows: Integers) -> Floats:
            return self._solve_by(self._plan, costs[rows], lambda place: row_name(int(rows[place])))

        if self._fast_plan:
            return fast_first(self._fast_plan, costs.shape, costs.__getitem__, solve_others)
        return self._solve_by(self._plan, costs, row_name)

    def _infeasible_rows(self, decisions: Floats) -> Booleans:
        return infeasible_rows(self.program, decisions, self._units(decisions))

    def _beaten_rows(self, costs: Floats, decisions: Floats, rivals: Floats) -> Booleans:
        costs = costs - self.level if self.level.any() else costs
        return beaten_rows(self.program, costs, decisions, rivals, self._units(rivals))

    def _mend(self, costs: Floats, decisions: Floats, rivals: Floats, row_name: RowName) -> None:
        """Checks every row. A library solver solves a wrong one again; if it is still wrong, we refuse."""
        solved_twice = np.zeros(len(costs), dtype=bool)
        while True:
            wrong = self._infeasible_rows(decisions)
            if not wrong.any():
                others = decisions[spread_rows(len(decisions), RIVALS)]
                wrong = self._beaten_rows(costs, decisions, np.vstack([rivals, others]))
            if not wrong.any():
                return
            if (wrong & solved_twice).any():
                raise self.refusal(UnsolvedError("failed", 0), row_name(int((wrong & solved_twice).argmax())))
            decisions[wrong] = self._solve_again(costs, np.flatnonzero(wrong), row_name)
            solved_twice |= wrong

    def accept(self, decisions: Floats, row_name: RowName) -> Floats:
        """Checks decisions that were found in another way."""
        if (wrong := self._infeasible_rows(decisions)).any():
            raise self.refusal(UnsolvedError("failed", 0), row_name(int(wrong.argmax())))
        self._drop_traces(decisions)
        return decisions

    def _solve_again(self, costs: Floats, rows: Integers, row_name: RowName) -> Floats:
        with running(current_job().silent()):
            return self._solve_by(self._second_plan, costs[rows], lambda place: row_name(int(rows[place])))

    def _checked(self, costs: Floats, row_name: RowName, rivals: Floats) -> Floats:
        decisions = self._unchecked(costs, row_name)
        self._mend(costs, decisions, rivals, row_name)
        return decisions

    def _drop_traces(self, decisions: Floats) -> None:
        if len(self._kept_costs):
            drop_traces(decisions, self._kept_costs[0], self._kept_decisions[0])

    def _count(self, rows: int) -> None:
        if not self.closed_form:
            self.solves += rows
            current_job().tally["solves"] += rows

    def solve(self, costs: Floats, row_name: RowName) -> Floats:
        """Each row's best decision. None loses to the decision at the mean cost, and none beats that one there."""
        if not len(costs):
            return np.empty(costs.shape)
        self.expect(len(costs))
        decisions, mean = self._unchecked(costs, row_name), costs.mean(axis=0, keepdims=True)
        try:
            with running(current_job().silent()):
                at_mean = self._checked(mean, lambda _: "the mean cost", self._kept_decisions)
        except (UnboundedError, InfeasibleError, SolverFailedError):
            # A row of the table is the better thing to name, if one fails too.
            self._mend(costs, decisions, self._kept_decisions, row_name)
            raise
        self._mend(costs, decisions, np.vstack([at_mean, self._kept_decisions]), row_name)
        contender = decisions[[(decisions @ (mean[0] - self.level) + self.program.quadratic(decisions)).argmin()]]
        if self._beaten_rows(mean, at_mean, contender).any():
            self._mend(mean, at_mean, contender, lambda _: "the mean cost")
            self._mend(costs, decisions, at_mean, row_name)
        self._drop_traces(at_mean)
        self._keep(mean, at_mean, contender)
        self._drop_traces(decisions)
        self._count(len(costs))
        return decisions

    def solve_against(self, costs: Floats, name: str, rivals: Floats) -> Floats:
        """Decisions that lose to none of the feasible `rivals`."""
        return self._checked(costs, lambda _: name, rivals)

    def solve_quietly(self, costs: Floats, name: str) -> Floats:
        """For a few rows beside the main work, the mean cost first. They share one name, and report no progress."""
        with running(current_job().silent()):
            decisions = self._checked(costs, lambda _: name, self._kept_decisions)
        self._drop_traces(decisions)
        self._keep(costs[:1], decisions[:1], decisions[:1])
        self._count(len(costs))
        return decisions

    def _keep(self, costs: Floats, decision: Floats, contender: Floats) -> None:
        """Remembers the decision at the mean. If the previous one proves wrong we refuse, as it is already in use."""
        if self._beaten_rows(self._kept_costs, self._kept_decisions, np.vstack([decision, contender])).any():
            raise self.refusal(UnsolvedError("failed", 0), "the mean cost")
        self._kept_costs, self._kept_decisions = costs, decision

    def refusal(self, failure: UnsolvedError, row: str) -> CovregretError:
        if failure.outcome == "out_of_time":
            return current_job().out_of_time()
        if failure.outcome == "infeasible":
            remedy = self.kind.if_infeasible
            where = f" of {row}" if self._row_only else f", for {row} or any other"
            return InfeasibleError(f"No decision meets the constraints{where}; {remedy}.", "problem")
        if failure.outcome == "unbounded" and largest(self.program.upper - self.program.lower) > ENDLESS_RANGE:
            return UnboundedError(f"The problem is unbounded for {row}; {self.kind.if_unbounded}.", "problem")
        return SolverFailedError(
            f"The solver found no answer that passes the checks for {row}; {_remedy(self.program)}.", "problem"
        )
