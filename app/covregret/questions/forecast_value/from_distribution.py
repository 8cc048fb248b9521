"""Values from a distribution. A forecast is the mean of the costs given what it knows, so it scores its own gain."""

from collections.abc import Callable
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from covregret.analysis.assembly import loss_notices, sampling_notices
from covregret.analysis.binding import BoundProblem
from covregret.analysis.scenarios import Weighted, batches, plain_draws, uses_sobol
from covregret.core.arrays import Floats, Integers
from covregret.core.conditioning import Forecast, discrete_forecasts, linear_forecast, lognormal_forecast
from covregret.core.losses import SOLVER_ERROR
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.problems.distributions import Law, Lognormal
from covregret.problems.program import dense
from covregret.questions.forecast_value.figures import Values, allowing_for_rare_gains, within
from covregret.questions.forecast_value.groups import SCREENING_ROWS, groups_to_value
from covregret.questions.forecast_value.request import ForecastValueRequest
from covregret.text import quoted

#: In a longer list of scenarios, a group that never repeats itself suggests a sample and not a law.
FEW_SCENARIOS = 10


class _Scorer:
    """All costs are as sent."""

    def __init__(self, bound: BoundProblem, mean: Floats, typical: Floats) -> None:
        self.bound, self.mean, self.solver = bound, mean, bound.solver(bound.sign * typical)
        self.at_mean = self.solver.solve_quietly(bound.sign * mean[None], "the mean cost")

    def gains(self, forecasts: Floats, name: str = "a forecast") -> Floats:
        costs, quadratic = self.bound.sign * forecasts, self.solver.program.quadratic
        decisions = self.solver.solve(costs, lambda _: name)
        linear = np.vecdot(costs - self.solver.level, self.at_mean - decisions)
        # Acting on the mean is always open, so only round-off can make a gain negative.
        gains: Floats = linear + (quadratic(self.at_mean) - quadratic(decisions))
        return gains.clip(0)

    def of_quality(self, r_squared: float, costs: Floats) -> Floats:
        return costs if r_squared == 1 else self.mean + np.sqrt(r_squared) * (costs - self.mean)

    def fields(self) -> dict[str, Any]:
        cost = self.at_mean[0] @ (self.bound.sign * self.mean) + self.solver.program.quadratic(self.at_mean)[0]
        at_mean = self.bound.in_own_sign(float(cost))
        return {"objective_at_mean": at_mean, "engine": self.solver.engine.name, "solves": self.solver.solves}


def _revealed_notice(group: str, n: int) -> Notice:
    message = (
        f"{quoted(group)} differs in each of the {n:,} scenarios, so knowing it reveals the whole scenario and is "
        "worth as much as knowing everything; if the scenarios are a sample, send them as costs."
    )
    return Notice(code="scenarios_revealed", message=message)


def discrete_values(scenarios: Weighted, bound: BoundProblem, request: ForecastValueRequest) -> Values:
    values, weights = scenarios.values[scenarios.weights > 0], scenarios.weights[scenarios.weights > 0]
    scorer, job, n = _Scorer(bound, scenarios.mean, values), current_job(), len(values)
    sample = values[np.random.default_rng(0).choice(n, SCREENING_ROWS, p=weights)]
    groups, left_out = groups_to_value(request, bound, sample if n > SCREENING_ROWS else values, scorer.gains)
    passes, done = 1 + len(groups) + len(request.r_squared), count()

    def value(forecasts: Floats, chances: Floats, name: str) -> Interval:
        with running(job.part(next(done) * n, passes * n)):
            return Interval.exact(float(chances @ scorer.gains(forecasts, name)))

    perfect, by_group, notices = value(values, weights, "a scenario"), {}, list[Notice]()
    for group, given in groups.items():
        forecasts, chances = discrete_forecasts(values, weights, given)
        by_group[group] = within(value(forecasts, chances, f"the forecast from {quoted(group)}"), perfect)
        if len(forecasts) == n > FEW_SCENARIOS and np.delete(np.ptp(values, axis=0), given).any() and not notices:
            notices.append(_revealed_notice(group, n))
    curve = [value(scorer.of_quality(share, values), weights, "a forecast") for share in request.r_squared]
    job.progress(passes * n, passes * n)
    others = {"groups_left_out": left_out, "n": len(scenarios.values), "interval_method": "exact"}
    return Values(perfect, by_group, curve, scenarios.rows.notices + notices, others | scorer.fields())


def _from_group(law: Law, given: Integers, *, lognormal: bool) -> Forecast | None:
    """None where every one of the group's costs is certain."""
    if not len(given := given[law.covariance.diagonal()[given] > 0]):
        return None
    return (lognormal_forecast if lognormal else linear_forecast)(law.mean, dense(law.covariance[given]), given)


def _drawn_gains(
    law: Law, scorer: _Scorer, forecasts: list[tuple[str, Forecast | None]], request: ForecastValueRequest
) -> Floats:
    """An array of forecasts x replicates x draws."""
    job, parts, done = current_job(), [], 0
    job.limits.require_shape(request.scenarios, max(len(law.mean), len(forecasts)), "the scenarios", "scenarios")
    scorer.solver.expect(request.scenarios * len(forecasts))
    sobol = uses_sobol(law, request.scenarios, request.interval)
    for batch in batches(law, request.scenarios, request.seed, sobol=sobol, growing=False):
        costs = batch.reshape(-1, len(law.mean))
        gains = np.zeros((len(forecasts), len(costs)))
        for at, (name, forecast) in enumerate(forecasts):
            if forecast:
                with running(job.part(done, request.scenarios * len(forecasts))):
                    gains[at] = scorer.gains(forecast(costs), name)
            done += len(costs)
        parts.append(gains.reshape(len(forecasts), *batch.shape[:2]))
    return np.concatenate(parts, axis=2)


def drawn_values(law: Law, bound: BoundProblem, request: ForecastValueRequest) -> Values:
    spread = np.sqrt(law.covariance.diagonal())
    scorer = _Scorer(bound, law.mean, np.array([law.mean - spread, law.mean + spread]))
    sample = plain_draws(law, SCREENING_ROWS, np.random.default_rng([1, request.seed]))
    groups, left_out = groups_to_value(request, bound, sample, scorer.gains)
    from_group: Callable[[Integers], Forecast | None]
    from_group = partial(_from_group, law, lognormal=isinstance(request.distribution, Lognormal))
    forecasts: list[tuple[str, Forecast | None]] = [("a drawn row", np.asarray)]
    forecasts += [(f"the forecast from {quoted(group)}", from_group(given)) for group, given in groups.items()]
    forecasts += [("a forecast", partial(scorer.of_quality, share) if share else None) for share in request.r_squared]
    gains = _drawn_gains(law, scorer, forecasts, request)

    sobol, plain, perfect_gains = gains.shape[1] > 1, request.interval == "clt", gains[0].ravel()
    # Sobol points depend on each other, so only whole replicates count as samples.
    sampling = SamplingError(
        gains.mean(axis=2) if sobol else gains[:, 0].copy(), request.confidence, "clt" if plain else "iid"
    )
    figures = [sampling.figure(at, float(each.mean())) for at, each in enumerate(gains)]
    if not plain:
        figures[0] = figures[0].at_least_zero()
        for at, (_, forecast) in enumerate(forecasts[1:], 1):
            if forecast:
                figures[at] = allowing_for_rare_gains(figures[at], gains[at].ravel(), perfect_gains).at_least_zero()
    perfect, *values = figures
    notices = loss_notices(perfect_gains, SOLVER_ERROR * perfect_gains.max())
    notices += [] if sobol else sampling_notices(sampling, "iid")
    method = "replicates" if sobol else sampling.method
    others = {"groups_left_out": left_out, "n": len(perfect_gains), "interval_method": method} | scorer.fields()
    return Values(perfect, dict(zip(groups, values, strict=False)), values[len(groups) :], notices, others)
