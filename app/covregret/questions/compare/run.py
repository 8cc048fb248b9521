"""Which policy or forecast decides best."""

from contextlib import AbstractContextManager
from dataclasses import dataclass
from itertools import count, product
from typing import Any, Literal

import numpy as np

from covregret.analysis.assembly import sampling_notices
from covregret.analysis.binding import BoundProblem, bind_rows
from covregret.analysis.by_row.logged import logged_decisions
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.doubts import covariance_doubts, fitted_shortfall, row_doubts
from covregret.analysis.gaps import BEATS_SOLVED_SHARE, Series, beats_hindsight, gaps, stacked, timing
from covregret.analysis.hindsight import Hindsight, find_hindsight
from covregret.analysis.no_forecast import NoForecast, no_forecast
from covregret.analysis.reporting.report import periods_of
from covregret.analysis.tables.reading import read_costs
from covregret.core.arrays import Floats, largest
from covregret.core.losses import ROUND_OFF
from covregret.core.sampling.confidence_set import block_length, p_values
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.errors import UnboundedError
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.presentation.estimate import Estimate, estimate
from covregret.questions.compare.reply import Comparison, PolicyResult
from covregret.questions.compare.request import CompareRequest
from covregret.readers.alignment import AlignedTables
from covregret.text import quoted

#: Logged hindsight is not best if a policy beats it by this share of the objective, which is far above round-off.
BEATS_LOGGED_SHARE = 1e-9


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
        self.problems = RowProblems(bound, rows) if bound.program else None
        #: Each row's uncertain costs, and those of all the variables.
        self.uncertain = self.problems.uncertain if self.problems else bound.sign * rows.tables["costs"]
        self.costs = self.problems.costs if self.problems else self.uncertain
        self.notices = list(rows.notices)
        forecasts = sum(policy.decisions is None for policy in request.policies.values())
        # Progress counts passes over the rows: one for hindsight, and each forecast's decisions and SPO+ loss.
        self._job, self._passes, self._done = current_job(), 1 + 2 * forecasts, count()
        with self._next_pass():
            self.hindsight: Hindsight | None = find_hindsight(rows, bound, self.problems, request)
        self.notices += self.hindsight.notices if self.hindsight else []

    def _next_pass(self) -> AbstractContextManager[None]:
        n = len(self.costs)
        return running(self._job.part(next(self._done) * n, self._passes * n))

    def policy(self, name: str) -> _Policy:
        field = f"policies.{name}.decisions"
        if field not in self.rows.tables:
            return self._forecast(name)
        if self.problems is None:
            return _Policy(name, self.rows.tables[field])
        decisions, faults = logged_decisions(self.problems, field, f"policy {quoted(name)}")
        self.notices += faults
        return _Policy(name, decisions, feasible=not faults)

    def _forecast(self, name: str) -> _Policy:
        assert self.problems and self.hindsight
        problems, field = self.problems, f"policies.{name}.predicted_costs"
        predicted = problems.forecast_costs(self.rows.tables[field], field)

        def row_name(row: int) -> str:
            return f"{self.rows.name(row)} of policy {quoted(name)}"

        with self._next_pass():
            if self.request.ties == "worst":
                decisions = problems.worst_ties(predicted, row_name)
            else:
                decisions = problems.solve(predicted, row_name)
        if problems.program.hessian is not None:
            return _Policy(name, decisions)
        reflected = 2 * predicted - self.costs
        try:
            with self._next_pass():
                moves = self.hindsight.decisions - problems.solve(reflected, row_name)
        except UnboundedError:
            message = (
                f"The SPO+ loss of {quoted(name)} is infinite, as its inner problem is unbounded; bound the decisions."
            )
            self.notices.append(Notice(code="spo_plus_unbounded", message=message))
            return _Policy(name, decisions)
        gradient = (
            self.rows.as_sent(2 * self.bound.sign * problems.exposures(moves) + 0.0).tolist()
            if self.request.return_gradient
            else None
        )
        return _Policy(name, decisions, True, float(np.vecdot(reflected - problems.level, moves).mean()), gradient)

    def yardstick(self, policies: list[_Policy]) -> NoForecast:
        if not (self.problems and self.hindsight):
            return NoForecast.unknown(len(policies))
        rivals = [policy.decisions if policy.feasible else None for policy in policies]
        found = no_forecast(self.problems, self.hindsight.decisions, rivals, self.request, self.request.ties)
        self.notices += found.notices
        return found

    def against_hindsight(self, policy: _Policy, regret: Interval, whole: Interval) -> dict[str, Any]:
        hindsight, costs = self.hindsight, self.costs
        assert hindsight
        moves = hindsight.decisions - policy.decisions
        from_timing = timing(self.uncertain, self.problems.exposures(moves) if self.problems else moves)
        best = np.vecdot(costs, hindsight.decisions) + self.bound.quadratic(hindsight.decisions)
        size = float(np.abs(self.bound.sign * best + self.bound.constant).mean())
        if not self.problems and whole.estimate > BEATS_LOGGED_SHARE * size:
            message = (
                f"Policy {quoted(policy.name)} beats decisions, so those were not best in hindsight; send problem."
            )
            self.notices.append(Notice(code="decisions_not_optimal", message=message))
        elif policy.feasible and whole.estimate > BEATS_SOLVED_SHARE * size:
            self.notices.append(beats_hindsight(f"Policy {quoted(policy.name)}", whole.estimate))
        elif policy.feasible and self.request.interval != "clt":
            whole = whole.at_most_zero()
            regret = whole if hindsight.linear else regret
        known = hindsight.linear or self.problems is not None
        return {
            "regret": estimate(regret),
            "objective_regret": estimate(whole) if known else None,
            "normalized_regret": whole.estimate / size + 0.0 if known and size else None,
            "timing": from_timing,
            "allocation": regret.estimate - from_timing + 0.0,
        }


_Measure = Literal["objective", "versus_best", "regret", "objective_regret"]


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

    def _between(self, one: int, other: int) -> Series:
        curvatures = self.curvatures[one], self.curvatures[other]
        return gaps(self.costs, self.decisions[one], self.decisions[other], curvatures)

    def series(self, hindsight: Hindsight | None) -> dict[_Measure, list[Series]]:
        """For each measure, a series for each policy."""
        policies = list(zip(self.decisions, self.curvatures, strict=True))
        objectives = [np.vecdot(self.costs, decisions) + curvature for decisions, curvature in policies]
        series: dict[_Measure, list[Series]] = {
            "objective": [Series(objective, ROUND_OFF * largest(objective)) for objective in objectives],
            "versus_best": [self._between(self.leader, place) for place in range(len(policies))],
        }
        if hindsight:
            ideal, ideal_curvature = hindsight.decisions, self.bound.quadratic(hindsight.decisions)
            series["regret"] = [gaps(self.costs, ideal, decisions) for decisions in self.decisions]
            series["objective_regret"] = [
                gaps(self.costs, ideal, decisions, (ideal_curvature, curvature)) for decisions, curvature in policies
            ]
        return series


def _intervals(
    series: dict[_Measure, list[Series]], request: CompareRequest
) -> tuple[list[dict[_Measure, Interval]], SamplingError]:
    """Each policy's figures. All share one estimate of the sampling error, so that they use the same method."""
    rows, noise = stacked([each for of_policies in series.values() for each in of_policies])
    means = rows.mean(axis=1).tolist()
    sampling = SamplingError(rows, request.confidence, request.interval, noise)
    figures: list[dict[_Measure, Interval]] = [{} for _ in request.policies]
    for number, (measure, of_policy) in enumerate(product(series, figures)):
        of_policy[measure] = sampling.figure(number, means[number])
    return figures, sampling


def _p_values(versus_best: list[Series], feasible: list[int], request: CompareRequest) -> dict[int, float]:
    """From the model confidence set, by the place of each feasible policy."""
    if not feasible:
        return {}
    losses, noise = stacked([versus_best[place] for place in feasible])
    paired = SamplingError(losses.copy(), request.confidence, request.interval, noise)
    length = block_length(paired.n, paired.autocorrelation if paired.method == "serial" else None)
    return dict(zip(feasible, p_values(-losses, length, request.seed, noise).tolist(), strict=True))


def _result(
    scorer: _Scorer,
    policy: _Policy,
    figures: dict[_Measure, Interval],
    p_value: float | None,
    losses: Floats | None,
    versus_no_forecast: Estimate | None,
) -> PolicyResult:
    bound, versus = scorer.bound, figures["versus_best"]
    against_hindsight = {}
    if scorer.hindsight:
        against_hindsight = scorer.against_hindsight(policy, figures["regret"], figures["objective_regret"])
    is_known = against_hindsight.get("objective_regret") is not None
    return PolicyResult(
        name=policy.name,
        feasible=policy.feasible,
        mean_objective=estimate(figures["objective"].times(bound.sign).plus(bound.constant)),
        versus_best=estimate(versus._replace(estimate=min(versus.estimate, 0))) if policy.feasible else None,
        versus_no_forecast=versus_no_forecast,
        p_value=p_value,
        in_best_set=p_value is not None and p_value > 1 - scorer.request.confidence,
        spo_plus=policy.spo_plus,
        gradient=policy.gradient,
        periods=periods_of(scorer.rows, losses) if scorer.request.return_periods and is_known else None,
        **against_hindsight,
    )


def _read_tables(request: CompareRequest) -> AlignedTables:
    current_job().limits.require(
        "policies", len(request.policies), f"The number of policies ({len(request.policies):,})", "policies"
    )
    tables = {"costs": request.costs, "decisions": request.decisions, "known": request.known}
    for name, sent in request.policies.items():
        tables |= {
            f"policies.{name}.decisions": sent.decisions,
            f"policies.{name}.predicted_costs": sent.predicted_costs,
        }
    return read_costs(request, request.problem, tables)


def answer(request: CompareRequest) -> Comparison:
    rows = _read_tables(request)
    bound = bind_rows(request.problem, request.sense, rows)
    scorer = _Scorer(request, rows, bound)
    costs, hindsight = scorer.costs, scorer.hindsight
    policies = [scorer.policy(name) for name in request.policies]

    contest = _Contest(costs, policies, bound)
    series = contest.series(hindsight)
    figures, sampling = _intervals(series, request)
    levels = _p_values(series["versus_best"], contest.feasible, request)
    losses = {place: each.rows for place, each in enumerate(series.get("objective_regret", []))}
    yardstick = scorer.yardstick(policies)
    results = [
        _result(scorer, policy, figures[place], levels.get(place), losses.get(place), yardstick.versus[place])
        for place, policy in enumerate(policies)
    ]

    share = fitted_shortfall(bound, hindsight.decisions) if hindsight else 0.0
    best_regret = figures[contest.leader].get("objective_regret")
    doubts = row_doubts(sampling, scorer.uncertain) + covariance_doubts(bound, len(costs), best_regret, share)
    # Logged hindsight decisions may have brought the same warnings.
    notices = [notice for notice in scorer.notices if all(notice.code != doubt.code for doubt in doubts)]
    return Comparison(
        best=policies[contest.leader].name if contest.feasible else None,
        policies=results,
        act_on_mean=hindsight.act_on_mean if hindsight else None,
        no_forecast=yardstick.regret,
        interval_method=sampling.method,
        n=len(costs),
        d=len(bound.names),
        sense=bound.sense,
        confidence=request.confidence,
        warnings=notices + sampling_notices(sampling, request.interval, doubts),
    )
