"""Dense quadratic programmes, on one daqp model per block. Clarabel takes any row that fails the checks."""

import time

import daqp
import numpy as np

from covregret.core.arrays import Booleans, Floats
from covregret.problems.program import Program, dense
from covregret.solvers.engine import Engine, UnsolvedError
from covregret.solvers.interior import Clarabel

EQUALITY, NO_BOUND = 5, 1e30
TOLERANCE = 1e-9


class Daqp(Engine):
    name = "daqp"

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        assert program.hessian is not None
        self._hessian = np.array(dense(program.hessian), order="C")
        self._matrix = program.matrix.toarray()
        # As daqp orders them: the bounds, then the constraints.
        self._low = np.concatenate([program.lower, program.row_lower]).clip(-NO_BOUND)
        self._high = np.concatenate([program.upper, program.row_upper]).clip(max=NO_BOUND)
        self.block_rows = max(8, min(1280, 2**22 // program.d**2))

    def _model(self, costs: Floats, deadline: float) -> daqp.Model | None:
        model = daqp.Model()
        senses = np.where(self._low == self._high, EQUALITY, 0).astype(np.intc)
        flag, _ = model.setup(self._hessian, costs.copy(), self._matrix, self._high.copy(), self._low.copy(), senses)
        if flag < 0:
            return None
        seconds = min(max(deadline - time.monotonic(), 1e-3), 1e9)
        model.settings = {"primal_tol": TOLERANCE / 100, "eta_prox": TOLERANCE / 1000, "time_limit": seconds}
        return model

    def _optimal(self, costs: Floats, decisions: Floats, multipliers: Floats) -> Booleans:
        """The Karush-Kuhn-Tucker conditions, since a solver's own status is no proof."""
        d = self.program.d
        activity = np.hstack([decisions, decisions @ self._matrix.T])
        reach = TOLERANCE * np.maximum(np.abs(decisions).max(axis=1, keepdims=True), 1)
        force = TOLERANCE * np.maximum(np.abs(costs).max(axis=1, keepdims=True), 1e-3)
        gradient = costs + decisions @ self._hessian + multipliers[:, :d] + multipliers[:, d:] @ self._matrix
        under, over = self._high - activity, activity - self._low
        holds = (under >= -reach) & (over >= -reach)
        holds &= ((multipliers <= force) | (under <= reach)) & ((multipliers >= -force) | (over <= reach))
        return np.asarray(holds.all(axis=1) & (np.abs(gradient) <= force).all(axis=1))

    def solve(self, costs: Floats, deadline: float) -> Floats:
        decisions = np.full(costs.shape, np.nan)
        multipliers = np.zeros((len(costs), len(self._low)))
        model = self._model(costs[0], deadline)
        for row in range(len(costs)):
            if model is None:
                break
            if time.monotonic() > deadline:
                raise UnsolvedError("out_of_time", row)
            model.update(f=costs[row])
            decision, _, flag, details = model.solve()
            if flag > 0:
                decisions[row], multipliers[row] = decision, details["lam"]
        doubtful = np.flatnonzero(~self._optimal(costs, decisions, multipliers))
        if len(doubtful):
            fallback = Clarabel(self.program)
            for row in doubtful.tolist():
                decisions[row] = fallback.decide(costs[row], row, deadline)
        return decisions.clip(self.program.lower, self.program.upper)
