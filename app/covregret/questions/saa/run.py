"""The same question by sample average approximation: every scenario goes through cvxpy."""

import math
import time
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from covregret.analysis.assembly import log_figures, solve_at_mean, solved_log
from covregret.analysis.binding import BoundProblem, bind_rows
from covregret.analysis.by_row.report import score_rows
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.from_distribution import continuous_report, discrete_report
from covregret.analysis.from_table import logged_report, table_report
from covregret.analysis.reporting.report import Report
from covregret.analysis.scenarios import bind_continuous, bind_discrete, plain_draws
from covregret.analysis.tables.reading import read_costs
from covregret.core.arrays import Floats
from covregret.core.sampling.intervals import Choice, Interval
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.presentation.estimate import Estimate, estimate
from covregret.problems.distributions import Discrete
from covregret.problems.program import Program
from covregret.questions.saa.reply import SaaReply, Seconds
from covregret.questions.saa.request import SaaRequest
from covregret.readers.alignment import AlignedTables
from covregret.solvers.engines.base import Engine
from covregret.solvers.solver import RowName
from covregret.text import shown

#: The cost of a typical unit is taken at this quantile, which is too low to be a prohibitive cost.
TYPICAL_COST_QUANTILE = 0.25
#: Sampled answers are compared at this confidence, so that chance alone seldom warns.
SURE = 0.9999
#: The standard errors that Student's t gives the estimator's 16 replicates at that confidence.
SURE_ERRORS = 5.3
#: Two solvers may differ by this share of the regret, and by this share of the costs that are paid.
SHARE_OF_REGRET, SHARE_OF_PAID = 1e-3, 1e-6


def _solver_error(costs: Floats, decisions: Floats) -> float:
    # Where nothing is bought, an interior solver still buys a little. Allow for one typical unit.
    sizes = np.abs(costs)
    one_unit = np.quantile(sizes[sizes > 0], TYPICAL_COST_QUANTILE, method="lower") if sizes.any() else 0
    return SHARE_OF_PAID * float(np.vecdot(sizes, np.abs(decisions)).mean() + one_unit)


def _sampling_error(sure: Interval, own: Estimate) -> float:
    reach = sure.high - sure.estimate if own.estimate > sure.estimate else sure.estimate - sure.low
    return math.hypot(reach, SURE_ERRORS * own.std_error)


def _disagreement(saa: float, own: float, error: float, remedy: str) -> list[Notice]:
    allowed = error + SHARE_OF_REGRET * abs(own)
    if abs(saa - own) <= allowed:
        return []
    message = (
        f"SAA gives a loss of {shown(-saa, 6)} and the report {shown(-own, 6)}, though their errors allow "
        f"a gap of only {shown(allowed)}; rely on neither, and {remedy}."
    )
    return [Notice(code="answers_disagree", message=message)]


class _Scenarios(NamedTuple):
    """The rows that SAA solves, and the estimator that it is compared with."""

    values: Floats
    name: RowName
    bound: BoundProblem
    estimator: Callable[[], Report]
    interval: Choice
    #: None where the rows are a sample, and so count alike.
    weights: Floats | None = None
    tables: AlignedTables | None = None


def _scenarios(request: SaaRequest) -> _Scenarios:
    if isinstance(request.distribution, Discrete):
        listed, bound = bind_discrete(request.distribution, request.problem, request)
        estimator = partial(discrete_report, listed, bound, request)
        return _Scenarios(listed.values, listed.rows.name, bound, estimator, request.interval, listed.weights)
    if request.distribution:
        law, bound = bind_continuous(request.distribution, request.problem, request)
        current_job().limits.require_shape(request.scenarios, len(law.mean), "the scenarios", "scenarios")
        values = plain_draws(law, request.scenarios, np.random.default_rng(request.seed))
        estimator = partial(continuous_report, law, bound, request)
        interval: Choice = "clt" if request.interval == "clt" else "iid"
        return _Scenarios(values, lambda row: f"drawn row {row + 1}", bound, estimator, interval)
    tables = {"costs": request.costs, "decisions": request.decisions, "known": request.known}
    rows = read_costs(request, request.problem, tables)
    bound = bind_rows(request.problem, request.sense, rows)
    estimator = partial(table_report if request.decisions is None else logged_report, rows, bound, request)
    return _Scenarios(rows.tables["costs"], rows.name, bound, estimator, request.interval, tables=rows)


class _Averaged(NamedTuple):
    """What SAA finds."""

    regret: Interval
    engine: Engine
    solver_error: float
    #: For drawn rows, the regret at the confidence SURE.
    sure: Interval | None = None


def _averaged(scenarios: _Scenarios, request: SaaRequest, engine: Callable[[Program], Engine]) -> _Averaged:
    bound, weights, choice = scenarios.bound, scenarios.weights, scenarios.interval
    if bound.form and scenarios.tables:
        problems = RowProblems(bound, scenarios.tables, engine)
        report, decisions = score_rows(problems, request)
        assert report.regret
        regret = Interval(report.regret.estimate, report.regret.std_error, *report.regret.interval)
        return _Averaged(regret, problems.solver.engine, _solver_error(problems.costs, decisions))
    costs = bound.sign * scenarios.values
    solver = bound.solver(costs, engine)
    if weights is not None:
        decisions = solver.solve(costs, scenarios.name)
        at_mean = solver.solve_quietly((weights @ costs)[None], "the mean cost")
        regret = Interval.exact(float(weights @ np.vecdot(costs - solver.level, decisions - at_mean)))
        return _Averaged(regret, solver.engine, _solver_error(costs - solver.level, decisions))
    moments = solved_log(costs, solver, scenarios.name)
    acting = solve_at_mean(moments, solver, choice)
    sampled = log_figures(moments, acting, request.confidence, choice).figures.regret
    sure = log_figures(moments, acting, SURE, "iid").figures.regret if request.distribution else None
    assert sampled
    return _Averaged(sampled, solver.engine, _solver_error(costs - solver.level, moments.decisions), sure)


def answer(request: SaaRequest) -> SaaReply:
    scenarios = _scenarios(request)

    from covregret.solvers.engines.through_cvxpy import Cvxpy  # slow to import, and only this route needs it

    started = time.perf_counter()
    with running(current_job().silent()):
        report = scenarios.estimator()
    halfway = time.perf_counter()
    regret, engine, error, sure = _averaged(scenarios, request, Cvxpy)
    assert report.regret and isinstance(engine, Cvxpy)
    remedy = "state the problem in units that bring its numbers closer together"
    if request.decisions is not None:
        remedy = "check that decisions were best for this problem, and have all their digits"
    # On the same rows the two answers share their sampling error, so it excuses a gap only for drawn ones.
    if sure:
        error, remedy = error + _sampling_error(sure, report.regret), f"raise scenarios, or {remedy}"
    covariance = report.covariance.estimate
    return SaaReply(
        saa=estimate(regret),
        report=report,
        covariance_gap=abs(covariance - regret.estimate) / abs(covariance) if covariance else None,
        solver=engine.solver,
        seconds=Seconds(saa=time.perf_counter() - halfway, estimator=halfway - started),
        warnings=_disagreement(regret.estimate, report.regret.estimate, error, remedy) + report.warnings,
    )
