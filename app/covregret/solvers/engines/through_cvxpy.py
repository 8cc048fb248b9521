"""One parametrised cvxpy problem, solved again for each row: the yardstick for sample average approximation."""

import threading
import time
import warnings
from typing import Any

import cvxpy as cp
import numpy as np

from covregret.core.arrays import Floats
from covregret.problems.program import Program
from covregret.solvers.engines.base import LONGEST_SECONDS, Engine, Outcome, UnsolvedError
from covregret.solvers.engines.linear import highs
from covregret.solvers.engines.linear.switches import Switches
from covregret.solvers.engines.quadratic import interior

# cvxpy is not safe across threads.
_ONE_AT_A_TIME = threading.Lock()


def _constraints(expression: Any, low: Floats, high: Floats) -> list[Any]:
    fixed = low == high
    floored, capped = np.isfinite(low) & ~fixed, np.isfinite(high) & ~fixed
    return [
        *([expression[fixed] == high[fixed]] if fixed.any() else []),
        *([expression[floored] >= low[floored]] if floored.any() else []),
        *([expression[capped] <= high[capped]] if capped.any() else []),
    ]


class Cvxpy(Engine):
    name = "cvxpy"
    block_rows = 64
    parallel = False

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        self._has_big_m = program.integer.any() and len(Switches(program)) > 0
        whole = (np.flatnonzero(program.integer),) if program.integer.any() else False
        self._decision, self._costs = cp.Variable(program.d, integer=whole), cp.Parameter(program.d)
        self._weight = cp.Parameter(nonneg=True)
        objective = self._costs @ self._decision
        if program.hessian is not None:
            # cvxpy's own check rejects valid covariance matrices, and ours has already run.
            objective += self._weight * cp.quad_form(self._decision, cp.psd_wrap(program.hessian)) / 2
        constraints = _constraints(self._decision, program.lower, program.upper)
        if len(program.row_upper):
            constraints += _constraints(program.matrix @ self._decision, program.row_lower, program.row_upper)
        self._problem = cp.Problem(cp.Minimize(objective), constraints)
        # The default solver, OSQP, is off in the fourth digit.
        self.solver = "HIGHS" if program.hessian is None else "CLARABEL"
        self._attempts = [highs.OPTIONS] if program.hessian is None else interior.TOLERANCES

    def _outcome(self, costs: Floats, deadline: float, options: dict[str, float]) -> Outcome | None:
        seconds = min(deadline - time.monotonic(), LONGEST_SECONDS)
        if seconds <= 0:
            return "out_of_time"
        size = 1.0 if self.program.hessian is None else max(1.0, float(np.abs(costs).max()))
        self._costs.value, self._weight.value = costs / size, 1 / size
        try:
            self._problem.solve(solver=self.solver, time_limit=seconds, **options)
        except (cp.SolverError, ValueError):
            return "out_of_time" if time.monotonic() >= deadline else "failed"
        if self._problem.status == "infeasible_or_unbounded":
            return (
                (self._outcome(np.zeros_like(costs), deadline, options) or "unbounded") if costs.any() else "infeasible"
            )
        outcomes: dict[str, Outcome | None] = {
            "optimal": None,
            "optimal_inaccurate": None,  # within the reduced tolerances, which are ours too
            "infeasible": "infeasible",
            "unbounded": "unbounded",
        }
        return outcomes.get(self._problem.status, "out_of_time" if time.monotonic() >= deadline else "failed")

    def solve(self, costs: Floats, deadline: float) -> Floats:
        if self._has_big_m:
            # As it stands, such a model makes HiGHS go wrong or end the process. The second solver cuts the M down.
            raise UnsolvedError("failed", 0)
        decisions = np.empty(costs.shape)
        with _ONE_AT_A_TIME, warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for row, row_costs in enumerate(costs):
                for options in self._attempts:
                    if (outcome := self._outcome(row_costs, deadline, options)) != "failed":
                        break
                if outcome:
                    raise UnsolvedError(outcome, row)
                decisions[row] = self._decision.value
        return np.where(self.program.integer, np.rint(decisions), decisions)
