"""Large, sparse or awkward quadratic programmes, by Clarabel's interior-point method."""

import time

import clarabel
import numpy as np
from scipy import sparse

from covregret.core.arrays import Floats, largest
from covregret.problems.program import Program
from covregret.solvers.engines.base import Engine, Outcome, UnsolvedError

#: Tried in turn: a tolerance close to round-off can make Clarabel give up far from the answer.
AIMS = (1e-12, 1e-10, 1e-8)
#: An answer that misses its aim is still taken if it is within this.
GOOD_ENOUGH = 1e-8
TOLERANCES = [
    {
        f"{prefix}tol_{name}": tolerance
        for prefix, tolerance in (("", aim), ("reduced_", GOOD_ENOUGH))
        for name in ("gap_abs", "gap_rel", "feas")
    }
    for aim in AIMS
]
#: The last try takes shorter steps, which get past an iterate that is stuck against its bounds.
TRIES = [*TOLERANCES, TOLERANCES[1] | {"max_step_fraction": 0.8}]
_OUTCOMES: dict[str, Outcome] = {
    "PrimalInfeasible": "infeasible",
    "DualInfeasible": "unbounded",
    "MaxTime": "out_of_time",
}


class Clarabel(Engine):
    name = "Clarabel"
    block_rows = 16

    def __init__(self, program: Program) -> None:
        super().__init__(program)
        normals = sparse.vstack([sparse.eye_array(program.d), program.matrix], format="csr")
        low, high = program.sides
        fixed = low == high
        capped, floored = np.isfinite(high) & ~fixed, np.isfinite(low) & ~fixed
        self._matrix = sparse.vstack([normals[fixed], normals[capped], -normals[floored]], format="csc")
        self._sides = np.concatenate([high[fixed], high[capped], -low[floored]])
        self._equalities = int(fixed.sum())
        self._hessian = sparse.triu(sparse.csc_array(program.hessian), format="csc")

    def decide(self, costs: Floats, row: int, deadline: float) -> Floats:
        cones = [clarabel.ZeroConeT(self._equalities), clarabel.NonnegativeConeT(len(self._sides) - self._equalities)]
        # Costs far above H look like a direction of endless descent.
        size = max(1.0, largest(costs))
        for chosen in TRIES:
            settings = clarabel.DefaultSettings()
            settings.verbose, settings.max_threads = False, 1
            settings.time_limit = max(deadline - time.monotonic(), 0.0)
            for name, value in chosen.items():
                setattr(settings, name, value)
            problem = self._hessian / size, costs / size, self._matrix, self._sides, cones
            solution = clarabel.DefaultSolver(*problem, settings).solve()
            if str(solution.status) in ("Solved", "AlmostSolved"):
                return np.array(solution.x).clip(self.program.lower, self.program.upper)
            if outcome := _OUTCOMES.get(str(solution.status)):
                raise UnsolvedError(outcome, row)
        raise UnsolvedError("failed", row)

    def solve(self, costs: Floats, deadline: float) -> Floats:
        return np.array([self.decide(row_costs, row, deadline) for row, row_costs in enumerate(costs)])
