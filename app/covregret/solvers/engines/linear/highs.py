"""A program in HiGHS, and linear programmes on one warm model per block."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

import highspy
import numpy as np
from scipy import sparse

from covregret.core.arrays import PRODUCT_CELLS, Booleans, Floats, Integers, largest
from covregret.problems.changes import Changes
from covregret.problems.program import Program
from covregret.solvers.engines.base import (
    SOLVER_TOLERANCE,
    Engine,
    Outcome,
    UnsolvedError,
    block_rows_within,
    row_by_row,
)
from covregret.solvers.engines.reuse import solve_while_shared

Status = highspy.HighsModelStatus
DUAL_SIMPLEX, PRIMAL_SIMPLEX = 1, 4
#: With more variables, the dual simplex is quicker even from the last row's basis.
WIDEST_PRIMAL = 2000
#: A block's first row takes about twice as long as the others, however large the program.
FEWEST_WARM_ROWS = 16
#: Reusing a basis needs dense matrices, which pay only up to this many variables and constraints.
WIDEST_REUSED = 200
TALLEST_REUSED = 2000
#: Testing a basis costs about this many solves, and one more at REUSE_WIDTH variables, growing with their square.
REUSE_PRICE = 3
REUSE_WIDTH = 50
#: On scaled quantities: a constraint with more room than this is not tight.
TIGHT_GAP = 1e-7
#: A basis whose inverse has a larger entry is too near to singular to be trusted.
LARGEST_INVERSE = 1e6
#: HiGHS drops smaller coefficients, and cannot be set to keep them.
SMALLEST_COEFFICIENT = 1e-12
#: On scaled costs: a multiplier below this may be a tie, which is left to the solver.
CLEAR_MARGIN = 1e-5

#: HiGHS refuses a coefficient of 1e15, and its search can end the process on one just below that.
LARGEST_COEFFICIENT = 1e14

#: Enough to settle a small problem whose presolve left no search to do.
FEWEST_CHALLENGE_NODES = 100

#: The default gaps can exceed the whole regret. Blocks of rows already use every core.
OPTIONS: dict[str, float] = {
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 0.0,
    "mip_feasibility_tolerance": SOLVER_TOLERANCE,
    "primal_feasibility_tolerance": SOLVER_TOLERANCE,
    "dual_feasibility_tolerance": SOLVER_TOLERANCE,
    "small_matrix_value": SMALLEST_COEFFICIENT,
}


@contextmanager
def own_threads() -> Iterator[None]:
    """HiGHS refuses a run whose `threads` differs from the last on this thread, which may be our caller's or ours."""
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)


def quiet_highs() -> highspy.Highs:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    for option, value in OPTIONS.items():
        highs.setOptionValue(option, value)
    return highs


class Model:
    """A program loaded into HiGHS, whose costs change from one run to the next."""

    def __init__(self, program: Program, deadline: float, *, presolve: bool = True) -> None:
        if largest(program.matrix.data) > LARGEST_COEFFICIENT:
            raise UnsolvedError("failed", 0)
        self.highs = quiet_highs()
        self.highs.setOptionValue("presolve", "choose" if presolve else "off")
        self.deadline, self._program = deadline, program
        self._is_integer = bool(program.integer.any())
        self._columns = np.arange(program.d, dtype=np.int32)
        self.highs.addVars(program.d, program.lower, program.upper)
        self.add_rows(program.matrix, program.row_lower, program.row_upper)
        if self._is_integer:
            self.highs.changeColsIntegrality(program.d, self._columns, program.integer.astype(np.uint8))
            # This heuristic takes longer than the whole search on a small problem.
            self.highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        self._limit_time()
        self._warm = False

    def add_rows(self, matrix: sparse.csr_array, lows: Floats, highs: Floats) -> None:
        starts, indices = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32)
        expected = self.highs.getNumRow() + len(starts)
        self.highs.addRows(len(starts), lows, highs, len(indices), starts, indices, matrix.data)
        if self.highs.getNumCol() != self._program.d or self.highs.getNumRow() != expected:
            raise UnsolvedError("failed", 0)

    def _limit_time(self) -> None:
        self.highs.setOptionValue("time_limit", max(self.deadline - time.monotonic(), 0.0))

    def _run(self, costs: Floats) -> highspy.HighsModelStatus:
        # The limit adds up across the runs of an LP, but starts again for each run of a MILP.
        if self._is_integer:
            self._limit_time()
        self.highs.changeColsCost(len(costs), self._columns, costs)
        self.highs.run()
        return self.highs.getModelStatus()

    def _run_afresh(self, costs: Floats) -> Outcome | None:
        """Anything but an optimum is confirmed from a cold start, and without presolve's shortcuts."""
        self.highs.clearSolver()
        self.highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
        self.highs.setOptionValue("presolve", "off")
        self._warm = False
        status = self._run(costs)
        if status != Status.kOptimal and self._program.round_off > OPTIONS["primal_feasibility_tolerance"]:
            # Large quantities that balance on paper miss by more than the usual tolerance.
            for option in ("primal_feasibility_tolerance", "mip_feasibility_tolerance"):
                self.highs.setOptionValue(option, self._program.round_off)
            status = self._run(costs)
        if status in (Status.kUnboundedOrInfeasible, Status.kUnbounded):
            status = self._run(np.zeros_like(costs))
            if status == Status.kOptimal:
                return "unbounded"
        outcomes: dict[highspy.HighsModelStatus, Outcome | None] = {
            Status.kOptimal: None,
            Status.kInfeasible: "infeasible",
            Status.kTimeLimit: "out_of_time",
        }
        return outcomes.get(status, "failed")

    def challenged(self, costs: Floats, decision: Floats) -> Floats:
        """After a search, searches again without presolve, for about as long. Returns the better decision.

        Either way alone, HiGHS calls a wrong answer optimal about once in several thousand small problems.
        """
        nodes = self.highs.getInfo().mip_node_count
        self.highs.clearSolver()
        self.highs.setOptionValue("presolve", "off")
        self.highs.setOptionValue("mip_max_nodes", max(nodes, FEWEST_CHALLENGE_NODES))
        self.highs.setSolution(len(decision), self._columns, decision)
        if self._run(costs) == Status.kTimeLimit:
            raise UnsolvedError("out_of_time", 0)
        if self.highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return decision
        other = np.array(self.highs.getSolution().col_value)
        return other if costs @ (decision - other) > SOLVER_TOLERANCE * (np.abs(costs) @ np.abs(decision)) else decision

    def decide(self, costs: Floats, row: int) -> Floats:
        if self._run(costs) != Status.kOptimal and (outcome := self._run_afresh(costs)):
            raise UnsolvedError(outcome, row)
        decision = np.array(self.highs.getSolution().col_value)
        if not self._warm and not self._is_integer and self._program.d <= WIDEST_PRIMAL:
            # New costs leave the last basis feasible, which is where the primal simplex starts.
            self.highs.setOptionValue("simplex_strategy", PRIMAL_SIMPLEX)
            self._warm = True
        return decision


class Highs(Engine):
    name = "HiGHS"

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self.block_rows = block_rows_within(PRODUCT_CELLS, program.d, FEWEST_WARM_ROWS)
        self._small = program.d <= WIDEST_REUSED and len(program.row_upper) <= TALLEST_REUSED
        if self._small:
            # Every bound and constraint as normal @ z <= side: first their high sides, then their low ones.
            normals = np.vstack([np.eye(program.d), program.matrix.toarray()])
            low, high = program.sides
            self._normals, self._sides = np.vstack([normals, -normals]), np.concatenate([high, -low])
            self._equal = low == high

    def _edges(self, model: Model, decision: Floats) -> Floats | None:
        """The directions that lead away from the model's last basis, if that is a well-conditioned vertex."""
        d, count = self.program.d, len(self._equal)
        active = np.ones(count, dtype=bool)
        if count > d:
            # HiGHS writes the slack of row r as -(r + 1).
            basic = model.highs.getBasicVariables()[1] if self.program.matrix.nnz else -1 - np.arange(count - d)
            active[np.where(basic >= 0, basic, d - 1 - basic)] = False
        gaps = self._sides - self._normals @ decision
        fixed, loose = np.flatnonzero(active & self._equal), np.flatnonzero(active & ~self._equal)
        loose += count * (gaps[loose + count] < gaps[loose])
        tight = np.concatenate([loose, fixed])
        if len(tight) != d or gaps[tight].max() > TIGHT_GAP:
            return None
        try:
            inverse = np.linalg.inv(self._normals[tight])
        except np.linalg.LinAlgError:
            return None
        return -inverse[:, : len(loose)].T if largest(inverse) < LARGEST_INVERSE else None

    def solve(self, costs: Floats, deadline: float) -> Floats:
        model, decisions = Model(self.program, deadline), np.empty(costs.shape)

        def solve_row(row: int) -> None:
            decisions[row] = model.decide(costs[row], row)

        def share(row: int, waiting: Integers) -> Booleans:
            if (edges := self._edges(model, decisions[row])) is None:
                return np.zeros(len(waiting), dtype=bool)
            settled = (edges @ costs[waiting].T).min(axis=0, initial=np.inf) > CLEAR_MARGIN
            decisions[waiting[settled]] = decisions[row]
            return np.asarray(settled)

        price = REUSE_PRICE + (self.program.d / REUSE_WIDTH) ** 2 if self._small and self.look_ahead else math.inf
        for row in solve_while_shared(len(costs), solve_row, share, price).tolist():
            solve_row(row)
        return decisions

    def solve_changing(self, costs: Floats, changes: Changes, deadline: float) -> Floats:
        return self._solve_changing(costs, changes, deadline, None)

    def solve_priced(self, costs: Floats, changes: Changes, deadline: float) -> tuple[Floats, Floats]:
        """Also gives the constraints' shadow prices."""
        prices = np.zeros((len(costs), len(self.program.row_upper)))
        return self._solve_changing(costs, changes, deadline, prices), prices

    def _solve_changing(self, costs: Floats, changes: Changes, deadline: float, prices: Floats | None) -> Floats:
        model, d = Model(self.program, deadline), self.program.d
        is_bound = changes.places < d
        columns, rows = changes.places[is_bound].astype(np.int32), (changes.places[~is_bound] - d).astype(np.int32)

        def decide(row: int) -> Floats:
            highs, low, high = model.highs, changes.lows[row], changes.highs[row]
            outcomes = [
                highs.changeColsBounds(len(columns), columns, low[is_bound], high[is_bound]),
                highs.changeRowsBounds(len(rows), rows, low[~is_bound], high[~is_bound]),
                *map(highs.changeCoeff, changes.entry_rows, changes.entry_columns, changes.entries[row]),
            ]
            if highspy.HighsStatus.kError in outcomes:
                raise UnsolvedError("failed", row)
            # New sides leave the last basis infeasible, which is where the dual simplex starts.
            highs.setOptionValue("simplex_strategy", DUAL_SIMPLEX)
            decision = model.decide(costs[row], row)
            if prices is not None:
                prices[row] = highs.getSolution().row_dual
            return decision

        return row_by_row(costs, decide)


class ColdHighs(Engine):
    """HiGHS alone, from a cold start for each row, with no shortcut of ours or of its own."""

    name = "HiGHS"

    def solve(self, costs: Floats, deadline: float) -> Floats:
        rows = enumerate(costs)
        return np.array([Model(self.program, deadline, presolve=False).decide(cost, row) for row, cost in rows])
