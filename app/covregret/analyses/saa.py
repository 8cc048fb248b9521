"""The same question by sample average approximation: every scenario goes through cvxpy."""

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
from covregret.contract.replies import Report, SaaReply, Seconds, estimate
from covregret.contract.requests import SaaRequest
from covregret.core.arrays import Floats
from covregret.core.intervals import Figure
from covregret.core.log import Log
from covregret.job import current_job, running
from covregret.problems.distributions import Discrete
from covregret.readers.rows import Rows
from covregret.solvers.solver import RowName


def _archive(rows: Rows, setting: Setting, request: SaaRequest) -> Report:
    log = Log(rows.tables["costs"], rows.tables["decisions"], setting.sign)
    return archive_report(log, setting, request, rows.name, rows.notices)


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
    if weights is None:
        log = solved_log(costs, solver, name)
        regret = log_figures(log, solve_at_mean(log, solver, choice), request.confidence, choice)[0].regret
    else:
        decisions = solver.solve(costs, name)
        at_mean = solver.solve_quietly((weights @ costs)[None], "the mean cost")
        regret = Figure.exact(float(weights @ np.vecdot(costs - solver.level, decisions - at_mean)))
    assert regret and isinstance(solver.engine, Cvxpy)
    covariance = report.covariance.estimate
    return SaaReply(
        saa=estimate(regret),
        report=report,
        covariance_gap=abs(covariance - regret.estimate) / abs(covariance) if covariance else None,
        solver=solver.engine.solver,
        seconds=Seconds(saa=time.perf_counter() - halfway, estimator=halfway - started),
        warnings=report.warnings,
    )


SAA = Analysis("/saa", "Regret by sample average approximation, through cvxpy", SaaRequest, SaaReply, _run)
