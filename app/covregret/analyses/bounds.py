"""What holds before any solve, and how many rows are needed."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from covregret.analyses.analysis import Analysis
from covregret.analyses.scenarios import bind_continuous, bind_discrete
from covregret.analyses.setting import bind_table, read_costs, sample_covariance
from covregret.contract.replies import Bounds
from covregret.contract.requests import BoundsRequest
from covregret.core.arrays import Floats
from covregret.core.bounds import covariance_deviation, rows_needed
from covregret.model import Notice
from covregret.problems.convexity import WIDEST_DENSE, is_diagonal
from covregret.problems.distributions import Discrete, Uniform
from covregret.problems.kinds import Covariance
from covregret.problems.program import Program, dense


@dataclass(frozen=True)
class _Costs:
    mean: Floats
    variances: Floats
    covariance: Covariance
    program: Program | None
    notices: list[Notice]
    n: int | None = None
    #: The largest norm that the costs can have. A table's largest row is no such limit.
    norm: float | None = None


def _costs(request: BoundsRequest) -> _Costs:
    distribution = request.distribution
    if isinstance(distribution, Discrete):
        scenarios, setting = bind_discrete(distribution, request.problem, request)
        variances = scenarios.weights @ (scenarios.values - scenarios.mean) ** 2
        norm = float(np.linalg.norm(scenarios.values, axis=1).max())
        return _Costs(
            scenarios.mean, variances, scenarios.covariance, setting.program, scenarios.rows.notices, norm=norm
        )
    if distribution:
        law, setting = bind_continuous(distribution, request.problem, request)
        variances = law.covariance.diagonal()
        corner = (
            float(np.linalg.norm(np.abs(law.mean) + np.sqrt(3 * variances)))
            if isinstance(distribution, Uniform)
            else None
        )
        return _Costs(law.mean, variances, lambda: law.covariance, setting.program, [], norm=corner)
    rows = read_costs(request, request.problem, {"costs": request.costs})
    values, n = rows.tables["costs"], len(rows.tables["costs"])
    program = bind_table(request.problem, request.sense, rows.columns, values).program
    return _Costs(
        values.mean(axis=0),
        values.var(axis=0),
        lambda: sample_covariance(values) * (n - 1) / n,
        program,
        rows.notices,
        n,
    )


def _from_hessian(costs: _Costs) -> tuple[float | None, float | None]:
    """H's least eigenvalue and tr(H^-1 Sigma), where H is positive definite."""
    hessian = costs.program.hessian if costs.program else None
    if hessian is None:
        return None, None
    if is_diagonal(hessian):
        values, variances = hessian.diagonal(), costs.variances
    elif isinstance(hessian, np.ndarray) or hessian.shape[0] <= WIDEST_DENSE:
        values, vectors = linalg.eigh(dense(hessian))
        variances = np.vecdot(vectors.T @ costs.covariance(), vectors.T)
    else:
        return None, None
    if values.min() <= 1e-14 * len(values) * values.max():
        return None, None
    return float(values.min()), float((variances / values).sum())


def _diameter(program: Program | None) -> float | None:
    """The diagonal of a box that holds every feasible decision, where the bounds give one."""
    diameter = float(np.linalg.norm(program.upper - program.lower)) if program else math.inf
    return diameter if math.isfinite(diameter) else None


def _first(*known: float | None) -> float | None:
    return next((value for value in known if value is not None), None)


def _product(*factors: float | None) -> float | None:
    return None if None in factors else math.prod(factor or 0.0 for factor in factors)


def _run(request: BoundsRequest) -> Bounds:
    costs, notices = _costs(request), []
    program, total, size = costs.program, float(costs.variances.sum()), float(np.linalg.norm(costs.mean))
    least, trace = _from_hessian(costs)
    flatness = request.strong_convexity and 1 / request.strong_convexity
    stated = _first(request.lipschitz, None if program and program.integer.any() else flatness)
    affine = least is not None and program is not None and not program.has_inequalities
    reach = _product(_first(request.cost_norm, costs.norm), _first(request.decision_diameter, _diameter(program)))

    if program and program.hessian is None and (stated is not None or request.curvature is not None):
        message = "The problem is linear, so its decision jumps and has no such constant; check the ones that you gave."
        notices.append(Notice(code="constant_looks_wrong", message=message))
    needed = None
    if request.tolerance is not None:
        needed = None if reach is None else rows_needed(request.tolerance, reach, request.confidence)
        if needed is None:
            remedy = "send cost_norm and decision_diameter" if reach is None else "raise tolerance"
            notices.append(Notice(code="rows_needed_unknown", message=f"No number of rows can be given; {remedy}."))
    return Bounds(
        residual_lipschitz=_product(_first(stated, least and 1 / least), size, math.sqrt(total)),
        residual_smooth=_product(_first(request.curvature, 0.0 if affine else None), size, total / 2),
        covariance=_first(_product(stated, total), trace),
        objective_regret=_product(_first(_product(flatness, total), trace), 0.5),
        covariance_deviation=covariance_deviation(costs.n, reach, request.confidence)
        if costs.n and reach is not None
        else None,
        rows_needed=needed,
        warnings=costs.notices + notices,
    )


BOUNDS = Analysis("/bounds", "What holds before any solve, and how many rows are needed", BoundsRequest, Bounds, _run)
