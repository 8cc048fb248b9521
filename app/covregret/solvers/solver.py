"""What the analyses call: costs in, checked decisions out, and errors that name the row."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covregret.core.arrays import Floats, largest, row_blocks
from covregret.errors import CovregretError, InfeasibleError, SolverFailedError, UnboundedError
from covregret.job import current_job, running
from covregret.problems.kinds import Kind
from covregret.problems.program import Program
from covregret.solvers.blocks import Plan, solved_blocks
from covregret.solvers.choice import exact_engine, general_engine
from covregret.solvers.closed_form import ClosedForm
from covregret.solvers.engine import Engine, UnsolvedError
from covregret.solvers.scaling import Scaling

#: Names a row for an error message.
RowName = Callable[[int], str]


FAR_BOUND = 1e5


def _scaled_plan(scaling: Scaling, engine: Callable[[Program], Engine]) -> Plan:
    program = scaling.program
    lows, highs = program.sides
    lows, highs = np.where(lows < -FAR_BOUND, -np.inf, lows), np.where(highs > FAR_BOUND, np.inf, highs)
    if program.hessian is None or np.array_equal((lows, highs), program.sides):
        return Plan(engine(program), scaling)
    d = program.d
    near = replace(program, lower=lows[:d], upper=highs[:d], row_lower=lows[d:], row_upper=highs[d:])
    return Plan(engine(program), scaling, engine(near))


class Solver:
    """`typical` holds rows of costs like those to come. `engine` replaces the usual choice."""

    def __init__(
        self, program: Program, kind: Kind, typical: Floats, engine: Callable[[Program], Engine] | None = None
    ) -> None:
        self.program, self._kind = program, kind
        self.solves = 0
        try:
            exact = None if engine else exact_engine(program)
        except UnsolvedError as failure:
            raise self.refusal(failure, "any costs") from None
        self._plan = Plan(exact) if exact else _scaled_plan(Scaling(program, typical), engine or general_engine)
        self.engine = self._plan.engine
        #: Costs that every feasible decision pays alike.
        self.level = self._plan.scaling.level if self._plan.scaling else np.zeros(program.d)

    def forbid_looking_ahead(self) -> None:
        for engine in filter(None, (self.engine, self._plan.relaxed)):
            engine.look_ahead = False

    @property
    def closed_form(self) -> ClosedForm | None:
        return self.engine if isinstance(self.engine, ClosedForm) else None

    def solve(self, costs: Floats, row_name: RowName) -> Floats:
        job = current_job()
        blocks = list(row_blocks(len(costs), 1, self.engine.block_rows))
        decisions = np.empty(costs.shape)
        results = solved_blocks(self._plan, [costs[rows] for rows in blocks], job)
        for rows, result in zip(blocks, results, strict=True):
            if isinstance(result, UnsolvedError):
                raise self.refusal(result, row_name(rows.start + result.row))
            # Adding zero turns -0.0 into 0.0.
            np.add(result, 0.0, out=decisions[rows])
            job.progress(rows.stop, len(costs))
        if not self.closed_form:
            self.solves += len(costs)
            job.tally["solves"] += len(costs)
        return decisions

    def solve_quietly(self, costs: Floats, name: str) -> Floats:
        """For a few rows beside the main work: they share one name, and report no progress."""
        with running(current_job().silent()):
            return self.solve(costs, lambda _: name)

    def refusal(self, failure: UnsolvedError, row: str) -> CovregretError:
        if failure.outcome == "out_of_time":
            return current_job().out_of_time()
        if failure.outcome == "infeasible":
            remedy = self._kind.if_infeasible
            return InfeasibleError(f"No decision meets the constraints, for {row} or any other; {remedy}.", "problem")
        if failure.outcome == "unbounded" and largest(self.program.upper - self.program.lower) > 1e19:
            return UnboundedError(f"The problem is unbounded for {row}; {self._kind.if_unbounded}.", "problem")
        return SolverFailedError(
            f"The solver found no answer that passes the checks for {row}; "
            "state the problem in units that bring its numbers closer together.",
            "problem",
        )
