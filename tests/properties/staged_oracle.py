"""A plain extensive form, which shares no code with the product. It minimises."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

# A search in whole numbers keeps to its constraints only within 1e-6.
SEARCH_MARGIN = 3e-6


@dataclass
class Model:
    """Each array of numbers has a leading axis: the constant, then the multiple of each column of the outcomes."""

    first: np.ndarray
    integer: np.ndarray
    equal: np.ndarray
    cost: np.ndarray
    matrix: np.ndarray
    side: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    #: The diagonal of the quadratic term.
    curve: np.ndarray

    def at(self, outcome):
        return [
            numbers[0] + np.tensordot(outcome, numbers[1:], 1)
            for numbers in (self.cost, self.matrix, self.side, self.lower, self.upper)
        ]

    def best(self, outcomes, weights, plan=None, last_at_most=None):
        """The least weighted cost over copies that share their first stage; infinite where there is no plan."""
        n, d, k = len(outcomes), len(self.first), int(self.first.sum())
        costs, matrices, sides, lowers, uppers = zip(*map(self.at, outcomes), strict=True)
        shared = sparse.kron(np.eye(n - 1, n) - np.eye(n - 1, n, 1), np.eye(d)[self.first])
        blocks, high = [sparse.block_diag(matrices), shared], np.r_[np.ravel(sides), np.zeros((n - 1) * k)]
        low = np.where(np.r_[np.tile(self.equal, n), np.ones((n - 1) * k, bool)], high, -np.inf)
        if plan is not None:
            blocks.append(np.eye(d, n * d)[self.first])
            low, high = np.r_[low, plan], np.r_[high, plan]
        if last_at_most is not None:
            blocks.append(np.r_[np.zeros((n - 1) * d), costs[-1]][None])
            low, high = np.r_[low, -np.inf], np.r_[high, last_at_most + SEARCH_MARGIN * self.integer.any()]
        rows = sparse.vstack([sparse.csr_array(block) for block in blocks]).tocsr()
        cost, lower, upper = (np.array(costs) * np.c_[weights]).ravel(), np.ravel(lowers), np.ravel(uppers)
        if self.curve.any():
            return _quadratic(cost, np.outer(weights, self.curve).ravel(), rows, low, high, lower, upper)
        if (lower > upper).any():
            return np.inf
        # HiGHS's presolve now and then fails, or calls a thin set empty.
        for presolve in (True, False):
            found = optimize.milp(
                cost,
                constraints=(rows, low, high),
                bounds=(lower, upper),
                integrality=np.tile(self.integer, n),
                options={"mip_rel_gap": 0, "presolve": presolve},
            )
            if found.success:
                break
        assert found.status in (0, 2), found.message
        if last_at_most is not None and found.success and self.integer.any():
            # The search needed a margin, which the quantities use up. With its whole numbers fixed they need none.
            whole, high[-1] = np.tile(self.integer, n), last_at_most
            bounds = [np.where(whole, found.x.round(), side) for side in (lower, upper)]
            exact = optimize.milp(cost, constraints=(rows, low, high), bounds=bounds)
            found = exact if exact.success else found
        return np.inf if found.status else found.fun

    def hindsight(self, outcomes):
        return np.array([self.best([outcome], [1]) for outcome in outcomes])

    def best_of_the_mean_plans(self, outcomes, weights):
        mean = weights @ outcomes
        least = self.best([mean], [1])
        if np.isinf(least):
            return least
        return self.best([*outcomes, mean], [*weights, 0], last_at_most=least + 1e-11 * abs(least))


def _quadratic(cost, curve, rows, low, high, lower, upper):
    import cvxpy as cp

    z, equal, capped = cp.Variable(len(cost)), low == high, np.isfinite(upper)
    limits = [rows[~equal] @ z <= high[~equal], z >= lower, z[capped] <= upper[capped]]
    if equal.any():
        limits.append(rows[equal] @ z == high[equal])
    problem = cp.Problem(cp.Minimize(cost @ z + curve @ z**2 / 2), limits)
    return problem.solve(solver="CLARABEL", tol_gap_abs=1e-9, tol_gap_rel=1e-9)
