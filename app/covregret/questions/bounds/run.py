"""What holds before any solve, and how many rows are needed."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from covregret.analysis.binding import BoundProblem, bind_table, require_plain, sample_covariance
from covregret.analysis.scenarios import bind_continuous, bind_discrete, plain_draws
from covregret.analysis.tables.reading import read_costs
from covregret.core.arrays import Floats, spread_rows
from covregret.core.sampling.deviation_bound import covariance_deviation, rows_needed
from covregret.core.sampling.intervals import SamplingError
from covregret.notices import Notice
from covregret.problems.distributions import Discrete, Uniform
from covregret.problems.program import Program
from covregret.problems.statement import Covariance
from covregret.questions.bounds.constants import box_diameter, response, steepest_within_equalities, widest_gap
from covregret.questions.bounds.reply import Bounds
from covregret.questions.bounds.request import BoundsRequest
from covregret.text import shown

#: A given constant may be short by this share, as 0.3333 is of a third. The unrounded one is then used.
ROUNDING = 1e-3
#: The rows that are solved to test a diameter.
TESTED_ROWS = 16


@dataclass(frozen=True)
class _Costs:
    mean: Floats
    variances: Floats
    covariance: Covariance
    bound: BoundProblem
    notices: list[Notice]
    #: The largest norm that the costs are known to reach.
    norm: float
    some_rows: Callable[[], Floats]
    #: None for a distribution. A table's `norm` is only the largest so far, and the next row may exceed it.
    table: Floats | None = None


def _spread(values: Floats) -> Floats:
    return values[spread_rows(len(values), TESTED_ROWS)]


def _largest_norm(values: Floats) -> float:
    return math.sqrt(np.vecdot(values, values).max())


def _costs(request: BoundsRequest) -> _Costs:
    distribution = request.distribution
    if isinstance(distribution, Discrete):
        scenarios, bound = bind_discrete(distribution, request.problem, request)
        variances = scenarios.weights @ (scenarios.values - scenarios.mean) ** 2
        possible = scenarios.values[scenarios.weights > 0]
        notices, norm = scenarios.rows.notices, _largest_norm(possible)
        return _Costs(scenarios.mean, variances, scenarios.covariance, bound, notices, norm, lambda: _spread(possible))
    if distribution:
        law, bound = bind_continuous(distribution, request.problem, request)
        variances, generator = law.covariance.diagonal(), np.random.default_rng(0)
        bounded = isinstance(distribution, Uniform) or not variances.any()
        # A uniform cost reaches sqrt(3) standard deviations from its mean.
        norm = float(np.linalg.norm(np.abs(law.mean) + np.sqrt(3 * variances))) if bounded else math.inf
        draws = partial(plain_draws, law, TESTED_ROWS, generator)
        return _Costs(law.mean, variances, lambda: law.covariance, bound, [], norm, draws)
    rows = read_costs(request, request.problem, {"costs": request.costs})
    values, n = rows.tables["costs"], len(rows.tables["costs"])
    return _Costs(
        values.mean(axis=0),
        values.var(axis=0),
        lambda: sample_covariance(values) * (n - 1) / n,
        bind_table(request.problem, request.sense, rows.columns, values),
        rows.notices,
        _largest_norm(values),
        lambda: _spread(values),
        values,
    )


def _first(*known: float | None) -> float | None:
    return next((value for value in known if value is not None), None)


def _product(*factors: float | None) -> float | None:
    """A constant that was refused is infinite, and leaves its bounds null."""
    product = math.prod(math.inf if factor is None else factor for factor in factors)
    return product if math.isfinite(product) else None


class _Constants:
    """Each constant as given, once it has passed its test; else as derived; else None."""

    def __init__(self, request: BoundsRequest, costs: _Costs) -> None:
        self.request, self.costs, self.program = request, costs, costs.bound.program
        self.notices: list[Notice] = []
        self.response = response(self.program, costs.variances, costs.covariance) if self.program else None
        self.lipschitz = self._slope("lipschitz", request.lipschitz)
        self.flatness = self._slope("strong_convexity", request.strong_convexity and 1 / request.strong_convexity)
        self.curvature = self._curvature()
        self.reach = _product(self._cost_norm(), self._diameter())

    def _at_least(self, field: str, given: float, least: float, why: str) -> float:
        if given >= least * (1 - ROUNDING):
            return max(given, least)
        message = f"{field} looks wrong, so the bounds that need it are left out: {why}; correct it, or leave it out."
        self.notices.append(Notice(code="constant_looks_wrong", message=message))
        return math.inf

    def _steepest(self, program: Program, given: float) -> float:
        steepest = self.response.steepest if self.response else math.inf
        return steepest if steepest <= given else min(steepest, steepest_within_equalities(program))

    def _slope(self, field: str, given: float | None) -> float | None:
        if given is None or self.program is None:
            return given
        steepest = self._steepest(self.program, given)
        if self.program.hessian is None:
            why = "the objective is linear, so the decision jumps and has no such constant"
        elif math.isinf(steepest):
            why = "the quadratic term cannot be shown to be curved in every direction"
        else:
            why = f"the problem supports a lipschitz of {shown(steepest, 6)}, and a strong_convexity of one over that"
        return self._at_least(field, given, steepest, why)

    def _curvature(self) -> float | None:
        given, program = self.request.curvature, self.program
        if program is None:
            return given
        if given is None:
            return 0.0 if self.response and not program.has_inequalities else None
        affine = not program.has_inequalities and (self.response or steepest_within_equalities(program) < math.inf)
        why = "this problem's decision can jump, or bend sharply where a constraint starts to bind"
        return self._at_least("curvature", given, 0.0 if affine else math.inf, why)

    def _cost_norm(self) -> float | None:
        given, norm = self.request.cost_norm, self.costs.norm
        if given is None:
            return norm if self.costs.table is None else None
        why = "this distribution has no limit" if math.isinf(norm) else f"the costs reach a norm of {shown(norm, 6)}"
        return self._at_least("cost_norm", given, norm, why)

    def _diameter(self) -> float | None:
        given, box = self.request.decision_diameter, box_diameter(self.program) if self.program else None
        if given is None or self.program is None or (box is not None and given >= box):
            return _first(given, box)
        gap = widest_gap(self.costs.bound, self.costs.some_rows())
        why = "some rows have no best decision" if math.isinf(gap) else f"two best decisions are {shown(gap, 6)} apart"
        return self._at_least("decision_diameter", given, gap, why)


def _dependence_notices(request: BoundsRequest, costs: _Costs) -> list[Notice]:
    """The bound on the sampling error needs each row, with its decision, to be independent of the others."""
    if costs.table is None:
        return []
    if request.problem and request.problem.uses_covariance:
        message = "Q comes from these same rows, so the sampling error has no bound; send Q as a matrix."
        return [Notice(code="covariance_estimated", message=message)]
    centred = costs.table - costs.mean
    level_and_spread = np.array([centred.sum(axis=1), np.vecdot(centred, centred)])
    if SamplingError(level_and_spread, request.confidence, "auto").method == "iid":
        return []
    message = "The rows are correlated in time, so the sampling error has no bound; use the intervals of a report."
    return [Notice(code="serial_correlation", message=message)]


def _rows_needed(tolerance: float, reach: float | None, confidence: float) -> tuple[int | None, list[Notice]]:
    if reach is not None and (needed := rows_needed(tolerance, reach, confidence)) is not None:
        return needed, []
    remedy = "send a cost_norm and a decision_diameter that hold" if reach is None else "raise tolerance"
    return None, [Notice(code="rows_needed_unknown", message=f"No number of rows can be given; {remedy}.")]


def answer(request: BoundsRequest) -> Bounds:
    require_plain(request.problem, "/bounds")
    costs = _costs(request)
    constants = _Constants(request, costs)
    variance, mean_norm = float(costs.variances.sum()), float(np.linalg.norm(costs.mean))
    steepest, trace = constants.response or (None, None)
    slope, flatness = _first(constants.lipschitz, constants.flatness), constants.flatness
    notices = [] if constants.reach is None else _dependence_notices(request, costs)
    reach = None if notices else constants.reach
    needed = None
    if request.tolerance is not None and not notices:
        needed, notices = _rows_needed(request.tolerance, reach, request.confidence)
    return Bounds(
        residual_lipschitz=_product(_first(slope, steepest), mean_norm, math.sqrt(variance)),
        residual_smooth=_product(constants.curvature, mean_norm, variance / 2),
        covariance=_product(trace) if slope is None else _product(slope, variance),
        objective_regret=_product(trace, 0.5) if flatness is None else _product(flatness, variance, 0.5),
        covariance_deviation=covariance_deviation(len(costs.table), reach, request.confidence)
        if costs.table is not None and reach is not None
        else None,
        rows_needed=needed,
        warnings=costs.notices + constants.notices + notices,
    )
