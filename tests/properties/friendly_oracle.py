"""A problem in friendly units, and its answers from solvers that share no code with the product.

SciPy has a copy of HiGHS of its own, so it leaves the product's thread pool alone.
"""

import itertools
from dataclasses import dataclass, field

import clarabel
import numpy as np
from scipy import optimize, sparse

MOST_POINTS = 5000  # Up to here, trying every whole point is quicker than a solver.


class OracleError(Exception):
    """The fault lies with the test, not the product."""


@dataclass
class Friendly:
    """Minimise c'z + z'Hz/2 for each row c of `costs`, with numbers near 1. An infinite cost closes that option."""

    costs: np.ndarray
    A_ub: np.ndarray = ()
    b_ub: np.ndarray = ()
    A_eq: np.ndarray = ()
    b_eq: np.ndarray = ()
    lower: np.ndarray = 0.0
    upper: np.ndarray = np.inf
    integer: np.ndarray = False
    Q: np.ndarray | str | None = None  # Or "covariance".
    risk_aversion: float = 1.0
    named: dict = field(default_factory=dict)  # The same problem as a named kind, where it is one.
    lazy_m: float = 0.0  # Sent in place of each tight M in A_ub, which is a negative entry on a whole variable.
    cents_unit: float = 0.0  # The one unit in which the right-hand sides are whole cents.

    def __post_init__(self):
        self.costs = np.array(self.costs, float)
        d = self.costs.shape[1]
        self.A_ub, self.A_eq = (np.array(A, float).reshape(-1, d) for A in (self.A_ub, self.A_eq))
        self.b_ub, self.b_eq = np.array(self.b_ub, float), np.array(self.b_eq, float)
        self.lower, self.upper = np.full(d, self.lower, float), np.full(d, self.upper, float)
        self.integer = np.full(d, self.integer, bool)

    @property
    def hessian(self):
        if self.Q is None:
            return np.zeros((self.costs.shape[1],) * 2)
        return self.risk_aversion * (np.cov(self.costs.T) if isinstance(self.Q, str) else self.Q)

    @property
    def mixed(self):
        return self.integer.any() and not self.integer.all()


def linear_part(costs, decisions):
    return (np.where(np.isinf(costs), 0, costs) * decisions).sum(axis=-1)


def objective(problem, costs, decisions):
    return linear_part(costs, decisions) + ((decisions @ problem.hessian) * decisions).sum(axis=-1) / 2


def violation(problem, decisions):
    """For each decision, the most by which it breaks a constraint."""
    is_m = (problem.A_ub < 0) & problem.integer
    A_ub = np.where(is_m, np.minimum(problem.A_ub, -problem.lazy_m), problem.A_ub)
    # Where more costs nothing, a decision may fill a lazy M, and then has that size's round-off.
    round_off = 1e-14 * np.abs(decisions).max(axis=1, keepdims=True)
    parts = [
        decisions @ A_ub.T - problem.b_ub - round_off,
        np.abs(decisions @ problem.A_eq.T - problem.b_eq) - round_off,
        problem.lower - decisions,
        decisions - problem.upper,
        np.abs(decisions - decisions.round()) * problem.integer,
    ]
    return np.hstack(parts).max(axis=1)


def best_decisions(problem, costs):
    """A best decision for each row of costs."""
    costs, places = np.unique(costs, axis=0, return_inverse=True)
    closed = np.isinf(costs)
    costs, upper = np.where(closed, 0, costs), np.where(closed, 0, problem.upper)
    lower = np.tile(problem.lower, (len(costs), 1))
    if problem.Q is not None:
        decisions = _by_clarabel(problem, costs)
    elif problem.integer.all() and np.prod(problem.upper - problem.lower + 1) <= MOST_POINTS:
        decisions = _by_brute_force(problem, costs, upper)
    else:
        if problem.integer.any():
            # Fixing the whole variables and solving again clears what the integer tolerance let through.
            whole = np.array([_by_milp(problem, *row) for row in zip(costs, upper, strict=True)]).round()
            lower, upper = np.where(problem.integer, whole, lower), np.where(problem.integer, whole, upper)
        decisions = _by_linprog(problem, costs, lower, upper)
    if violation(problem, decisions).max() > 1e-8 or np.abs(decisions[closed]).max(initial=0) > 1e-12:
        raise OracleError("its own decision is infeasible")
    return decisions[places.ravel()]


def _by_brute_force(problem, costs, upper):
    points = np.array(list(itertools.product(*map(np.arange, problem.lower, problem.upper + 1))))
    points = points[violation(problem, points) < 1e-9]
    allowed = (points <= upper[:, None]).all(axis=2)
    return points[np.where(allowed, costs @ points.T, np.inf).argmin(axis=1)]


def _by_milp(problem, cost, upper):
    rows = optimize.LinearConstraint(
        np.vstack([problem.A_ub, problem.A_eq]),
        np.r_[np.full(len(problem.b_ub), -np.inf), problem.b_eq],
        np.r_[problem.b_ub, problem.b_eq],
    )
    # Either setting of presolve alone is wrong about once in a few thousand problems.
    bounds = problem.lower, upper
    tries = [
        optimize.milp(cost, constraints=rows, integrality=problem.integer, bounds=bounds, options=options)
        for options in ({"mip_rel_gap": 0, "presolve": presolve} for presolve in (True, False))
    ]
    if not any(found.success for found in tries):
        raise OracleError(tries[0].message)
    return min((found for found in tries if found.success), key=lambda found: found.fun).x


def _by_linprog(problem, costs, lower, upper):
    """Every row at once, as the blocks of one programme, since a call costs more than a solve."""
    n = len(costs)
    found = optimize.linprog(
        costs.ravel(),
        sparse.kron(sparse.eye(n), problem.A_ub, "coo"),
        np.tile(problem.b_ub, n),
        sparse.kron(sparse.eye(n), problem.A_eq, "coo"),
        np.tile(problem.b_eq, n),
        np.c_[lower.ravel(), upper.ravel()],
        options={"presolve": False, "primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if not found.success:
        raise OracleError(found.message)
    return found.x.reshape(costs.shape)


def _by_clarabel(problem, costs):
    eye, fixed = np.eye(costs.shape[1]), problem.lower == problem.upper
    floors, caps = np.isfinite(problem.lower) & ~fixed, np.isfinite(problem.upper) & ~fixed
    A = sparse.csc_matrix(np.vstack([problem.A_eq, eye[fixed], problem.A_ub, -eye[floors], eye[caps]]))
    b = np.r_[problem.b_eq, problem.lower[fixed], problem.b_ub, -problem.lower[floors], problem.upper[caps]]
    equalities = len(problem.b_eq) + int(fixed.sum())
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(b) - equalities)]
    H = sparse.csc_matrix(np.triu(problem.hessian))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11

    def solve(cost):
        for step in (0.99, 0.8, 0.5):  # Shorter steps get past the rare stall.
            settings.max_step_fraction = step
            found = clarabel.DefaultSolver(H, cost, A, b, cones, settings).solve()
            if found.status == clarabel.SolverStatus.Solved:
                return found.x
        raise OracleError(f"Clarabel ended with {found.status}")

    return np.array([solve(cost) for cost in costs])
