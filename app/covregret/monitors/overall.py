"""The Report over all of a monitor's rows, from its running sums and a sample of the rows."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from covregret.analyses.archive import OFTEN_ENOUGH, allow_for_unseen, problem_notices
from covregret.analyses.basis import Inferred, infer, rarely_logged
from covregret.analyses.report import FEW_LOSSES, assemble_log, log_figures, loss_noise, solve_at_mean
from covregret.analyses.setting import Setting
from covregret.contract.replies import Report
from covregret.contract.requests import Options
from covregret.core.arrays import Floats, largest
from covregret.core.decomposition import ActingOnMean, Decomposition
from covregret.core.evidence import Evidence
from covregret.core.log import Log
from covregret.model import Notice
from covregret.monitors.records import Records
from covregret.monitors.state import State


class BatchLog(Log):
    """Its moments are those of all the rows. Each of its own rows is a batch's mean, for the intervals."""

    def __init__(self, state: State, sign: float) -> None:
        d, means, mean = state.d, state.batches.batch_means(), state.batches.mean()
        costs, moves, cost_mean, move_mean = means[:, :d], means[:, d:-2], mean[:d], mean[d:-2]
        super().__init__(state.origin[0] + costs, state.origin[1] + moves, sign)
        self.rows = state.rows
        self.cost_mean, self.decision_mean = sign * state.mean[0], state.mean[1]
        self.column_covariance = sign * (state.products / state.rows - cost_mean * move_mean)
        self.covariance = float(self.column_covariance.sum())
        self.covariance_terms = sign * (means[:, -2] - costs @ move_mean - moves @ cost_mean + cost_mean @ move_mean)
        self.drift = (moves - move_mean) @ self.cost_mean
        self._curvatures: Floats = means[:, -1] + (mean[-1] - means[:, -1].mean())

    def curvatures(self, quadratic: Callable[[Floats], Floats]) -> Floats:
        return self._curvatures


def _from_logged(log: BatchLog, sample: Records, options: Options) -> tuple[Decomposition, Floats | None, Inferred]:
    """The sample shows what kind of problem there is, and offers its decisions at the mean of all the rows."""
    evidence = Evidence(Log(sample.costs, sample.decisions, log.sign))
    inferred = infer(evidence, sample.name)
    if inferred.basis != "best_logged":
        figures = log_figures(log, None, options.confidence, options.interval, optimal=not inferred.notices)[0]
        if inferred.basis == "affine" and evidence.affine_fit:
            return figures.as_affine(quadratic=evidence.affine_fit.symmetric), log.decision_mean, inferred
        return figures, None, inferred
    earlier = sample.numbers < log.rows // 2
    halves = [
        sample.decisions[own][(sample.decisions[own] @ costs).argmin()]
        for own, costs in zip((earlier, ~earlier), log.half_costs, strict=True)
    ]
    decision = sample.decisions[(sample.decisions @ log.cost_mean).argmin()]
    acting = ActingOnMean(decision, np.array(halves), linear=True)
    figures = log_figures(log, acting, options.confidence, options.interval)[0]
    times = int(np.count_nonzero(np.abs(sample.decisions - decision).max(axis=1) <= 1e-6 * largest(decision)))
    if times < OFTEN_ENOUGH:
        figures = allow_for_unseen(figures, None, maybe_curved=times == 1 and bool((decision % 1).any()))
        inferred = replace(inferred, notices=[rarely_logged(times)])
    return figures, decision, inferred


def _rare_loss_notices(log: BatchLog, decision: Floats | None) -> list[Notice]:
    if decision is None:
        return []
    noise = loss_noise(log, decision)
    if (seen := int(np.count_nonzero(np.abs(log.losses_against(decision)) > noise))) >= FEW_LOSSES:
        return []
    message = (
        f"A loss shows in {seen} of {log.n} stretches of the {log.rows:,} rows, so a rare large one may be unseen and "
        "the interval too short; use more rows."
    )
    return [Notice(code="few_losses" if seen else "no_loss_seen", message=message)]


def running_report(state: State, sample: Records, setting: Setting, options: Options) -> Report:
    log = BatchLog(state, setting.sign)
    if setting.program:
        solver = setting.solver(setting.sign * sample.costs)
        acting, faults = solve_at_mean(log, solver, options.interval), []
        if state.supplied:
            evidence = Evidence(Log(sample.costs, sample.decisions, setting.sign))
            faults = problem_notices(evidence, solver, sample.name, "the sampled decisions")
        figures = log_figures(log, acting, options.confidence, options.interval, optimal=not faults)[0]
        decision: Floats | None = acting.decision
        found = Inferred("closed_form" if solver.closed_form else "solved", decision, faults)
        engine, solves = solver.engine.name, solver.solves
    else:
        (figures, decision, found), engine, solves = _from_logged(log, sample, options), "none", 0
    return assemble_log(
        setting,
        figures,
        log,
        decision,
        notices=found.notices + _rare_loss_notices(log, decision),
        basis=found.basis,
        interval_method="serial",
        confidence=options.confidence,
        engine=engine,
        solves=solves,
    )
