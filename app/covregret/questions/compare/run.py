"""Which policy or forecast decides best."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import count, product
from typing import Any, Literal, NamedTuple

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

#: Logged hindsight is not best if a policy beats it by this share of the objective, which is far above round-off.
BEATS_LOGGED_SHARE = 1e-9
#: Solved hindsight may be beaten by this share of the objective, as a solver's tolerance allows.
BEATS_SOLVED_SHARE = 1e-7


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
        # Progress counts passes over the rows: one for hindsight, and each forecast's decisions and SPO+ loss.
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
        if not self.solver and whole.estimate > BEATS_LOGGED_SHARE * size:
            message = (
                f"Policy {quoted(policy.name)} beats decisions, so those were not best in hindsight; send problem."
            )
            self.notices.append(Notice(code="decisions_not_optimal", message=message))
        elif policy.feasible and whole.estimate > BEATS_SOLVED_SHARE * size:
            message = (
                f"Policy {quoted(policy.name)} beats hindsight by {whole.estimate:.3g}, which only decisions "
                "rounded past a constraint can; log them with more digits."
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


_Measure = Literal["objective", "versus_best", "regret", "objective_regret"]


class _Series(NamedTuple):
    """A figure's value in each row, and how much of a value may be round-off."""

    rows: Floats
    round_off: float


def _gaps(costs: Floats, ours: Floats, theirs: Floats, curvatures: tuple[Floats, Floats] | None = None) -> _Series:
    """What our decisions cost beyond theirs. A cost that both pay alike adds exactly nothing."""
    gaps, round_off = np.vecdot(costs, ours - theirs), loss_round_off(costs, ours, theirs)
    if curvatures is None:
        return _Series(gaps, round_off)
    our_curvature, their_curvature = curvatures
    return _Series(gaps + (our_curvature - their_curvature), round_off + ROUND_OFF * max(map(largest, curvatures)))


class _Contest:
    """The policies' decisions side by side. A policy is known by its place in the request."""

    def __init__(self, costs: Floats, policies: list[_Policy], bound: BoundProblem) -> None:
        self.costs, self.bound = costs, bound
        self.decisions = [policy.decisions for policy in policies]
        self.curvatures = [bound.quadratic(decisions) for decisions in self.decisions]
        self.feasible = [place for place, policy in enumerate(policies) if policy.feasible]
        #: The feasible policy with the least mean cost. If none is feasible, the first policy stands in.
        self.leader = self.feasible[0] if self.feasible else 0
        for place in self.feasible[1:]:
            if self._between(place, self.leader).rows.mean() < 0:
                self.leader = place

    def _between(self, one: int, other: int) -> _Series:
        curvatures = self.curvatures[one], self.curvatures[other]
        return _gaps(self.costs, self.decisions[one], self.decisions[other], curvatures)

    def series(self, hindsight: Hindsight | None) -> dict[_Measure, list[_Series]]:
        """For each measure, a series for each policy."""
        policies = list(zip(self.decisions, self.curvatures, strict=True))
        objectives = [np.vecdot(self.costs, decisions) + curvature for decisions, curvature in policies]
        series: dict[_Measure, list[_Series]] = {
            "objective": [_Series(objective, ROUND_OFF * largest(objective)) for objective in objectives],
            "versus_best": [self._between(self.leader, place) for place in range(len(policies))],
        }
        if hindsight:
            ideal, ideal_curvature = hindsight.decisions, self.bound.quadratic(hindsight.decisions)
            series["regret"] = [_gaps(self.costs, ideal, decisions) for decisions in self.decisions]
            series["objective_regret"] = [
                _gaps(self.costs, ideal, decisions, (ideal_curvature, curvature)) for decisions, curvature in policies
            ]
        return series


def _stacked(series: list[_Series]) -> tuple[Floats, Floats]:
    """The rows of all the series, and their round-off."""
    return np.array([each.rows for each in series]), np.array([each.round_off for each in series])


def _intervals(
    series: dict[_Measure, list[_Series]], request: CompareRequest
) -> tuple[list[dict[_Measure, Interval]], SamplingError]:
    """Each policy's figures. All share one estimate of the sampling error, so that they use the same method."""
    rows, noise = _stacked([each for of_policies in series.values() for each in of_policies])
    means = rows.mean(axis=1).tolist()
    sampling = SamplingError(rows, request.confidence, request.interval, noise)
    figures: list[dict[_Measure, Interval]] = [{} for _ in request.policies]
    for number, (measure, of_policy) in enumerate(product(series, figures)):
        of_policy[measure] = sampling.figure(number, means[number])
    return figures, sampling


def _p_values(versus_best: list[_Series], feasible: list[int], request: CompareRequest) -> dict[int, float]:
    """From the model confidence set, by the place of each feasible policy."""
    if not feasible:
        return {}
    gaps, noise = _stacked([versus_best[place] for place in feasible])
    paired = SamplingError(gaps.copy(), request.confidence, request.interval, noise)
    length = block_length(paired.n, paired.autocorrelation if paired.method == "serial" else None)
    return dict(zip(feasible, p_values(-gaps, length, request.seed, noise).tolist(), strict=True))


def _result(scorer: _Scorer, policy: _Policy, figures: dict[_Measure, Interval], p_value: float | None) -> PolicyResult:
    bound, versus = scorer.bound, figures["versus_best"]
    against_hindsight = {}
    if scorer.hindsight:
        against_hindsight = scorer.against_hindsight(policy, figures["regret"], figures["objective_regret"])
    return PolicyResult(
        name=policy.name,
        feasible=policy.feasible,
        mean_objective=estimate(figures["objective"].times(bound.sign).plus(bound.constant)),
        versus_best=estimate(versus._replace(estimate=min(versus.estimate, 0))) if policy.feasible else None,
        p_value=p_value,
        in_best_set=p_value is not None and p_value > 1 - scorer.request.confidence,
        spo_plus=policy.spo_plus,
        gradient=policy.gradient,
        **against_hindsight,
    )


def _read_tables(request: CompareRequest) -> AlignedTables:
    current_job().limits.require(
        "policies", len(request.policies), f"The number of policies ({len(request.policies):,})", "policies"
    )
    tables = {"costs": request.costs, "decisions": request.decisions}
    for name, sent in request.policies.items():
        tables |= {
            f"policies.{name}.decisions": sent.decisions,
            f"policies.{name}.predicted_costs": sent.predicted_costs,
        }
    return read_costs(request, request.problem, tables)


def answer(request: CompareRequest) -> Comparison:
    rows = _read_tables(request)
    bound = bind_table(request.problem, request.sense, rows.columns, rows.tables["costs"])
    scorer = _Scorer(request, rows, bound)
    costs, hindsight = scorer.costs, scorer.hindsight
    policies = [scorer.policy(name) for name in request.policies]

    contest = _Contest(costs, policies, bound)
    series = contest.series(hindsight)
    figures, sampling = _intervals(series, request)
    levels = _p_values(series["versus_best"], contest.feasible, request)
    results = [_result(scorer, policy, figures[place], levels.get(place)) for place, policy in enumerate(policies)]

    share = fitted_shortfall(bound, hindsight.decisions) if hindsight else 0.0
    best_regret = figures[contest.leader].get("objective_regret")
    doubts = row_doubts(sampling, costs) + covariance_doubts(bound, len(costs), best_regret, share)
    # Logged hindsight decisions may have brought the same warnings.
    notices = [notice for notice in scorer.notices if all(notice.code != doubt.code for doubt in doubts)]
    return Comparison(
        best=policies[contest.leader].name if contest.feasible else None,
        policies=results,
        act_on_mean=hindsight.act_on_mean if hindsight else None,
        interval_method=sampling.method,
        n=len(costs),
        d=costs.shape[1],
        sense=bound.sense,
        confidence=request.confidence,
        warnings=notices + sampling_notices(sampling, request.interval, doubts),
    )
