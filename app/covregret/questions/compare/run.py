"""Which policy or forecast decides best."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from covregret.analysis.archives.feasibility import infeasible_notices
from covregret.analysis.assembly import sampling_notices
from covregret.analysis.binding import BoundProblem, bind_table, read_costs
from covregret.analysis.doubts import covariance_doubts, fitted_shortfall, row_doubts
from covregret.analysis.hindsight import Hindsight, find_hindsight
from covregret.core.arrays import Floats, largest
from covregret.core.losses import ROUND_OFF, loss_round_off
from covregret.core.sampling.confidence_set import block_length, p_values
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.errors import UnboundedError
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.presentation.estimate import estimate
from covregret.questions.compare.reply import Comparison, PolicyResult
from covregret.questions.compare.request import CompareRequest
from covregret.readers.alignment import AlignedTables
from covregret.solvers.solver import Solver
from covregret.solvers.ties import worst_decisions
from covregret.text import quoted


@dataclass(frozen=True)
class _Policy:
    name: str
    decisions: Floats
    feasible: bool = True
    spo_plus: float | None = None
    gradient: list[list[float]] | None = None


class _Scorer:
    """Turns each policy into decisions, and collects the warnings on the way."""

    def __init__(self, request: CompareRequest, rows: AlignedTables, bound: BoundProblem) -> None:
        self.request, self.rows, self.bound = request, rows, bound
        self.costs = bound.sign * rows.tables["costs"]
        self.notices = list(rows.notices)
        self.solver: Solver | None = bound.solver(self.costs) if bound.program else None
        forecasts = sum(policy.decisions is None for policy in request.policies.values())
        self._job, self._passes, self._done = current_job(), 1 + 2 * forecasts, count()
        with self._next_pass():
            self.hindsight: Hindsight | None = find_hindsight(self.costs, rows, bound, self.solver, request)
        self.notices += self.hindsight.notices if self.hindsight else []

    def _next_pass(self) -> AbstractContextManager[None]:
        n = len(self.costs)
        return running(self._job.part(next(self._done) * n, self._passes * n))

    def policy(self, name: str) -> _Policy:
        if (decisions := self.rows.tables.get(f"policies.{name}.decisions")) is None:
            return self._forecast(name, self.bound.sign * self.rows.tables[f"policies.{name}.predicted_costs"])
        program = self.bound.program
        faults = infeasible_notices(program, decisions, f"policy {quoted(name)}", self.rows.name) if program else []
        self.notices += faults
        return _Policy(name, decisions, feasible=not faults)

    def _forecast(self, name: str, predicted: Floats) -> _Policy:
        assert self.solver and self.hindsight

        def row_name(row: int) -> str:
            return f"{self.rows.name(row)} of policy {quoted(name)}"

        with self._next_pass():
            if self.request.ties == "worst":
                decisions = worst_decisions(self.solver, predicted, self.costs, row_name)
            else:
                decisions = self.solver.solve(predicted, row_name)
        if self.solver.program.hessian is not None:
            return _Policy(name, decisions)
        reflected = 2 * predicted - self.costs
        try:
            with self._next_pass():
                moves = self.hindsight.decisions - self.solver.solve(reflected, row_name)
        except UnboundedError:
            message = (
                f"The SPO+ loss of {quoted(name)} is infinite, as its inner problem is unbounded; bound the decisions."
            )
            self.notices.append(Notice(code="spo_plus_unbounded", message=message))
            return _Policy(name, decisions)
        gradient = (
            self.rows.as_sent(2 * self.bound.sign * moves + 0.0).tolist() if self.request.return_gradient else None
        )
        return _Policy(name, decisions, True, float(np.vecdot(reflected - self.solver.level, moves).mean()), gradient)

    def against_hindsight(self, policy: _Policy, regret: Interval, whole: Interval) -> dict[str, Any]:
        hindsight, costs = self.hindsight, self.costs
        assert hindsight
        moves = hindsight.decisions - policy.decisions
        timing = float(np.vecdot(costs - costs.mean(axis=0), moves - moves.mean(axis=0)).mean())
        best = np.vecdot(costs, hindsight.decisions) + self.bound.quadratic(hindsight.decisions)
        size = float(np.abs(self.bound.sign * best + self.bound.constant).mean())
        if not self.solver and whole.estimate > 1e-9 * size:
            message = (
                f"Policy {quoted(policy.name)} beats decisions, so those were not best in hindsight; send problem."
            )
            self.notices.append(Notice(code="decisions_not_optimal", message=message))
        elif policy.feasible and whole.estimate > 1e-7 * size:
            message = (
                f"Policy {quoted(policy.name)} beats hindsight by {whole.estimate:.3g}, which only decisions "
                "rounded past "
                "a constraint can; log them with more digits."
            )
            self.notices.append(Notice(code="beats_hindsight", message=message))
        elif policy.feasible and self.request.interval != "clt":
            whole = whole.at_most_zero()
            regret = whole if hindsight.linear else regret
        known = hindsight.linear or self.solver is not None
        return {
            "regret": estimate(regret),
            "objective_regret": estimate(whole) if known else None,
            "normalized_regret": whole.estimate / size + 0.0 if known and size else None,
            "timing": timing + 0.0,
            "allocation": regret.estimate - timing + 0.0,
        }


class _Series(NamedTuple):
    """A figure's value in each row, and how much of a value may be round-off."""

    rows: Floats
    round_off: float


def _gaps(costs: Floats, ours: Floats, theirs: Floats, curvatures: tuple[Floats, Floats] | None = None) -> _Series:
    """What our decisions cost beyond theirs. A cost that both pay alike adds exactly nothing."""
    gaps, round_off = np.vecdot(costs, ours - theirs), loss_round_off(costs, ours, theirs)
    if curvatures is None:
        return _Series(gaps, round_off)
    return _Series(gaps + (curvatures[0] - curvatures[1]), round_off + ROUND_OFF * max(map(largest, curvatures)))


def answer(request: CompareRequest) -> Comparison:
    current_job().limits.require(
        "policies", len(request.policies), f"The number of policies ({len(request.policies):,})", "policies"
    )
    tables = {"costs": request.costs, "decisions": request.decisions}
    for name, sent in request.policies.items():
        tables |= {
            f"policies.{name}.decisions": sent.decisions,
            f"policies.{name}.predicted_costs": sent.predicted_costs,
        }
    rows = read_costs(request, request.problem, tables)
    bound = bind_table(request.problem, request.sense, rows.columns, rows.tables["costs"])
    scorer = _Scorer(request, rows, bound)
    costs, hindsight, policies = scorer.costs, scorer.hindsight, [scorer.policy(name) for name in request.policies]

    taken = [policy.decisions for policy in policies]
    curvatures = [bound.quadratic(decisions) for decisions in taken]

    def between(one: int, other: int) -> _Series:
        return _gaps(costs, taken[one], taken[other], (curvatures[one], curvatures[other]))

    eligible = [number for number, policy in enumerate(policies) if policy.feasible]
    best = eligible[0] if eligible else None
    for number in eligible[1:]:
        best = number if between(number, best or 0).rows.mean() < 0 else best
    objectives = [np.vecdot(costs, decisions) + own for decisions, own in zip(taken, curvatures, strict=True)]
    versus_best = [between(best or 0, number) for number in range(len(policies))]
    series = [_Series(own, ROUND_OFF * largest(own)) for own in objectives] + versus_best
    if hindsight:
        ideal, curvature = hindsight.decisions, bound.quadratic(hindsight.decisions)
        series += [_gaps(costs, ideal, decisions) for decisions in taken]
        series += [_gaps(costs, ideal, each, (curvature, own)) for each, own in zip(taken, curvatures, strict=True)]
    stacked, noise = map(np.array, zip(*series, strict=True))
    means = stacked.mean(axis=1).tolist()
    terms = SamplingError(stacked, request.confidence, request.interval, noise)
    figures = [terms.figure(number, mean) for number, mean in enumerate(means)]

    levels: dict[int, float] = {}
    if eligible:
        gaps, noise = map(np.array, zip(*(versus_best[number] for number in eligible), strict=True))
        paired = SamplingError(gaps.copy(), request.confidence, request.interval, noise)
        length = block_length(len(costs), paired.autocorrelation if paired.method == "serial" else None)
        levels = dict(zip(eligible, p_values(-gaps, length, request.seed, noise).tolist(), strict=True))
    results = []
    for number, policy in enumerate(policies):
        objective, versus, *against = figures[number :: len(policies)]
        results.append(
            PolicyResult(
                name=policy.name,
                feasible=policy.feasible,
                mean_objective=estimate(objective.times(bound.sign).plus(bound.constant)),
                versus_best=estimate(versus._replace(estimate=min(versus.estimate, 0))) if policy.feasible else None,
                p_value=levels.get(number),
                in_best_set=policy.feasible and levels[number] > 1 - request.confidence,
                spo_plus=policy.spo_plus,
                gradient=policy.gradient,
                **(scorer.against_hindsight(policy, *against) if against else {}),
            )
        )
    share = fitted_shortfall(bound, hindsight.decisions) if hindsight else 0.0
    best_regret = figures[3 * len(policies) + (best or 0)] if hindsight else None
    doubts = row_doubts(terms, costs) + covariance_doubts(bound, len(costs), best_regret, share)
    # Logged hindsight decisions may have brought the same warnings.
    notices = [notice for notice in scorer.notices if all(notice.code != doubt.code for doubt in doubts)]
    return Comparison(
        best=None if best is None else policies[best].name,
        policies=results,
        act_on_mean=hindsight.act_on_mean if hindsight else None,
        interval_method=terms.method,
        n=len(costs),
        d=costs.shape[1],
        sense=bound.sense,
        confidence=request.confidence,
        warnings=notices + sampling_notices(terms, request.interval, doubts),
    )
