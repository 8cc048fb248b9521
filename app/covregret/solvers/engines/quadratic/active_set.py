"""Dense quadratic programmes, on one daqp model per block. Clarabel takes any row that fails the checks."""

import math
import time
from functools import cached_property

import daqp
import numpy as np

from covregret.core.arrays import Booleans, Floats, Integers
from covregret.problems.changes import Changes
from covregret.problems.program import Program, dense
from covregret.solvers.engines.base import LONGEST_SECONDS, SOLVER_TOLERANCE, Engine, UnsolvedError, block_rows_within
from covregret.solvers.engines.quadratic.interior import Clarabel
from covregret.solvers.engines.reuse import solve_while_shared

#: How daqp marks an equality, and a side that has no bound.
EQUALITY, NO_BOUND = 5, 1e30
#: daqp aims well inside our tolerance, so that its answers pass the check.
TOLERANCES = {"primal_tol": SOLVER_TOLERANCE / 100, "eta_prox": SOLVER_TOLERANCE / 1000}
#: daqp takes a time limit of zero for none.
SHORTEST_SECONDS = 1e-3
#: The work in one block. A row takes about the square of its variables.
BLOCK_CELLS = 2**22
#: A variable with tiny terms still gets the round-off of the others: this share of the largest, and this much at least.
SHARED_SIZE, LEAST_SIZE = 1e-5, 1e-3
#: Testing an active set costs about this many solves, and one more for every so many rows that it is tested on.
REUSE_PRICE, ROWS_PER_SOLVE = 10, 32


class Daqp(Engine):
    name = "daqp"

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        assert program.hessian is not None
        self._hessian = np.array(dense(program.hessian), order="C")
        self._matrix = program.matrix.toarray()
        self._low, self._high = (side.clip(-NO_BOUND, NO_BOUND) for side in program.sides)
        self.block_rows = block_rows_within(BLOCK_CELLS, program.d**2)

    def _model(self, costs: Floats, deadline: float) -> daqp.Model | None:
        model = daqp.Model()
        senses = np.where(self._low == self._high, EQUALITY, 0).astype(np.intc)
        flag, _ = model.setup(self._hessian, costs.copy(), self._matrix, self._high.copy(), self._low.copy(), senses)
        if flag < 0:
            return None
        seconds = min(max(deadline - time.monotonic(), SHORTEST_SECONDS), LONGEST_SECONDS)
        model.settings = {**TOLERANCES, "time_limit": seconds}
        return model

    def _optimal(
        self, costs: Floats, decisions: Floats, multipliers: Floats, sides: tuple[Floats, Floats] | None = None
    ) -> Booleans:
        """The Karush-Kuhn-Tucker conditions, since a solver's own status is no proof."""
        d = self.program.d
        activity = np.hstack([decisions, decisions @ self._matrix.T])
        magnitudes = np.abs(decisions)
        reach = SOLVER_TOLERANCE * np.maximum(np.hstack([magnitudes, magnitudes @ np.abs(self._matrix).T]), 1)
        low, high = sides or (self._low, self._high)
        under, over = high - activity, activity - low
        # Only a tight side may have a multiplier, and each variable's balance is judged against its own terms.
        prices = multipliers * np.where(multipliers > 0, under <= reach, over <= reach)
        gradient = costs + decisions @ self._hessian + prices[:, :d] + prices[:, d:] @ self._matrix
        sizes = np.abs(costs) + np.abs(decisions) @ np.abs(self._hessian) + np.abs(prices[:, d:]) @ np.abs(self._matrix)
        balanced = np.abs(gradient) <= SOLVER_TOLERANCE * (
            sizes + SHARED_SIZE * sizes.max(axis=1, keepdims=True) + LEAST_SIZE
        )
        return np.asarray(((under >= -reach) & (over >= -reach)).all(axis=1) & balanced.all(axis=1))

    def _on_active_set(self, costs: Floats, solved: Floats) -> tuple[Floats, Floats]:
        """Decisions and multipliers for `costs`, if the constraints that `solved` prices stay the active ones."""
        d = self.program.d
        active = np.flatnonzero((solved != 0) | (self._low == self._high))
        normals = np.vstack([np.eye(d), self._matrix])[active]
        system = np.zeros((d + len(active),) * 2)
        system[:d, :d], system[d:, :d], system[:d, d:] = self._hessian, normals, normals.T
        inverse = np.linalg.inv(system)
        solution = inverse[:, d:] @ np.where(solved > 0, self._high, self._low)[active] - costs @ inverse[:, :d].T
        multipliers = np.zeros((len(costs), len(solved)))
        multipliers[:, active] = solution[:, d:]
        return solution[:, :d], multipliers

    @cached_property
    def _fallback(self) -> Clarabel:
        return Clarabel(self.program)

    def solve(self, costs: Floats, deadline: float) -> Floats:
        decisions = np.full(costs.shape, np.nan)
        multipliers = np.zeros((len(costs), len(self._low)))
        model = self._model(costs[0], deadline)

        def solve_row(row: int) -> None:
            if time.monotonic() > deadline:
                raise UnsolvedError("out_of_time", row)
            if model is not None:
                model.update(f=costs[row])
                decision, _, flag, details = model.solve()
                if flag > 0:
                    decisions[row], multipliers[row] = decision, details["lam"]

        def share(row: int, waiting: Integers) -> Booleans:
            try:
                tried, prices = self._on_active_set(costs[waiting], multipliers[row])
            except np.linalg.LinAlgError:
                return np.zeros(len(waiting), dtype=bool)
            settled = self._optimal(costs[waiting], tried, prices)
            decisions[waiting[settled]], multipliers[waiting[settled]] = tried[settled], prices[settled]
            return settled

        price = REUSE_PRICE + len(costs) / ROWS_PER_SOLVE if self.look_ahead else math.inf
        for row in solve_while_shared(len(costs), solve_row, share, price).tolist():
            solve_row(row)
        for row in np.flatnonzero(~self._optimal(costs, decisions, multipliers)).tolist():
            # daqp may have the right active set and too few digits.
            if not share(row, np.array([row]))[0]:
                decisions[row] = self._fallback.decide(costs[row], row, deadline)
        return decisions.clip(self.program.lower, self.program.upper)

    def solve_changing(self, costs: Floats, changes: Changes, deadline: float) -> Floats:
        if changes.entries.size:
            return super().solve_changing(costs, changes, deadline)
        lows, highs = (side.clip(-NO_BOUND, NO_BOUND) for side in changes.sides(self.program))
        decisions, multipliers = np.full(costs.shape, np.nan), np.zeros(lows.shape)
        model = self._model(costs[0], deadline)
        for row in range(len(costs) if model else 0):
            if time.monotonic() > deadline:
                raise UnsolvedError("out_of_time", row)
            assert model
            if model.update(f=costs[row], bupper=highs[row], blower=lows[row]) >= 0:
                decision, _, flag, details = model.solve()
                if flag > 0:
                    decisions[row], multipliers[row] = decision, details["lam"]
        doubtful = np.flatnonzero(~self._optimal(costs, decisions, multipliers, (lows, highs)))
        if len(doubtful):
            decisions[doubtful] = self._fallback.solve_changing(costs[doubtful], changes[doubtful], deadline)
        return decisions.clip(lows[:, : self.program.d], highs[:, : self.program.d])
