"""The same question by sample average approximation: every scenario goes through cvxpy."""

import math
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from covregret.analyses.analysis import Analysis
from covregret.analyses.archive import archive_report
from covregret.analyses.distribution import continuous_report, discrete_report
from covregret.analyses.problem import table_report
from covregret.analyses.report import log_figures, solve_at_mean, solved_log
from covregret.analyses.scenarios import bind_continuous, bind_discrete, plain_draws
from covregret.analyses.setting import Setting, bind_table, read_costs
from covregret.contract.replies import Estimate, Report, SaaReply, Seconds, estimate
from covregret.contract.requests import SaaRequest
from covregret.core.arrays import Floats
from covregret.core.intervals import Figure
from covregret.core.log import Log
from covregret.job import current_job, running
from covregret.model import Notice
from covregret.problems.distributions import Discrete
from covregret.readers.rows import Rows
from covregret.solvers.solver import RowName

#: Sampled answers are compared at this confidence, so that chance alone seldom warns.
SURE = 0.9999
#: The standard errors that Student's t gives the estimator's 16 replicates at that confidence.
SURE_ERRORS = 5.3
#: Two solvers may differ by this share of the regret, and by this share of the costs that are paid.
SHARE_OF_REGRET, SHARE_OF_PAID = 1e-3, 1e-6


def _archive(rows: Rows, setting: Setting, request: SaaRequest) -> Report:
    log = Log(rows.tables["costs"], rows.tables["decisions"], setting.sign)
    return archive_report(log, setting, request, rows.name, rows.notices)


def _solver_error(costs: Floats, decisions: Floats) -> float:
    # Where nothing is bought, an interior solver still buys a little. The lower quartile is no closed lane's cost.
    sizes = np.abs(costs)
    one_unit = np.quantile(sizes[sizes > 0], 0.25, method="lower") if sizes.any() else 0
    return SHARE_OF_PAID * float(np.vecdot(sizes, np.abs(decisions)).mean() + one_unit)


def _sampling_error(sure: Figure, own: Estimate) -> float:
    reach = sure.high - sure.estimate if own.estimate > sure.estimate else sure.estimate - sure.low
    return math.hypot(reach, SURE_ERRORS * own.std_error)


def _disagreement(saa: float, own: float, error: float, remedy: str) -> list[Notice]:
    allowed = error + SHARE_OF_REGRET * abs(own)
    if abs(saa - own) <= allowed:
        return []
    message = (
        f"SAA gives a regret of {saa:.6g} and the report {own:.6g}, though their errors allow a gap of only "
        f"{allowed:.3g}; rely on neither, and {remedy}."
    )
    return [Notice(code="answers_disagree", message=message)]


def _run(request: SaaRequest) -> SaaReply:
    estimator: Callable[[], Report]
    name: RowName
    weights: Floats | None = None
    choice = request.interval
    if isinstance(request.distribution, Discrete):
        scenarios, setting = bind_discrete(request.distribution, request.problem, request)
        values, weights, name = scenarios.values, scenarios.weights, scenarios.rows.name
        estimator = partial(discrete_report, scenarios, setting, request)
    elif request.distribution:
        law, setting = bind_continuous(request.distribution, request.problem, request)
        current_job().limits.require_shape(request.scenarios, len(law.mean), "the scenarios", "scenarios")
        values = plain_draws(law, request.scenarios, np.random.default_rng(request.seed))
        name, choice = (lambda row: f"drawn row {row + 1}"), "clt" if choice == "clt" else "iid"
        estimator = partial(continuous_report, law, setting, request)
    else:
        rows = read_costs(request, request.problem, {"costs": request.costs, "decisions": request.decisions})
        values, name = rows.tables["costs"], rows.name
        setting = bind_table(request.problem, request.sense, rows.columns, values)
        estimator = partial(table_report if request.decisions is None else _archive, rows, setting, request)

    from covregret.solvers.through_cvxpy import Cvxpy  # slow to import, and only this route needs it

    started = time.perf_counter()
    with running(current_job().silent()):
        report = estimator()
    halfway = time.perf_counter()
    costs = setting.sign * values
    solver = setting.solver(costs, Cvxpy)
    # On the same rows the two answers share their sampling error, so it excuses no gap between them.
    error, remedy = 0.0, "state the problem in units that bring its numbers closer together"
    if request.decisions is not None:
        remedy = "check that decisions were best for this problem, and have all their digits"
    assert report.regret
    if weights is None:
        log = solved_log(costs, solver, name)
        decisions, acting = log.decisions, solve_at_mean(log, solver, choice)
        regret = log_figures(log, acting, request.confidence, choice)[0].regret
        if request.distribution and (sure := log_figures(log, acting, SURE, "iid")[0].regret):
            error, remedy = _sampling_error(sure, report.regret), f"raise scenarios, or {remedy}"
    else:
        decisions = solver.solve(costs, name)
        at_mean = solver.solve_quietly((weights @ costs)[None], "the mean cost")
        regret = Figure.exact(float(weights @ np.vecdot(costs - solver.level, decisions - at_mean)))
    assert regret and isinstance(solver.engine, Cvxpy)
    error += _solver_error(costs - solver.level, decisions)
    covariance = report.covariance.estimate
    return SaaReply(
        saa=estimate(regret),
        report=report,
        covariance_gap=abs(covariance - regret.estimate) / abs(covariance) if covariance else None,
        solver=solver.engine.solver,
        seconds=Seconds(saa=time.perf_counter() - halfway, estimator=halfway - started),
        warnings=_disagreement(regret.estimate, report.regret.estimate, error, remedy) + report.warnings,
    )


SAA = Analysis("/saa", "Regret by sample average approximation, through cvxpy", SaaRequest, SaaReply, _run)
