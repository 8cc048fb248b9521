"""Values from a table. A group's is the gain of a rule that a user could run, on rows that the rule never saw."""

from contextlib import AbstractContextManager
from itertools import count

import numpy as np

from covregret.analysis.binding import BoundProblem
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.calendar import calendar_of_problem
from covregret.analysis.from_table import solved_report
from covregret.core.arrays import Floats, Integers
from covregret.core.conditioning import fitted_forecast
from covregret.core.losses import SOLVER_ERROR
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.questions.forecast_value.figures import Values, allowing_for_rare_gains, within
from covregret.questions.forecast_value.groups import groups_to_value
from covregret.questions.forecast_value.request import ForecastValueRequest
from covregret.readers.alignment import AlignedTables
from covregret.text import quoted

#: Runs of neighbouring rows, each scored by a fit to the others. A fit then lacks only a tenth of the rows.
FOLDS = 10


def _root_reach(value: Interval) -> float:
    """The high end on a scale of square roots. A value that is too low comes with an error that is too low."""
    size = max(value.estimate, value.std_error)
    return value.high + (value.high - value.estimate) ** 2 / (4 * size) if size > 0 else value.high


def _folds(rows: Integers, most: int) -> list[tuple[Integers, Integers]]:
    """Rows to learn from, and rows to score."""
    return [(np.delete(rows, own), own) for own in np.array_split(rows, min(most, len(rows)))]


class _Valuer:
    def __init__(self, problems: RowProblems, request: ForecastValueRequest) -> None:
        self.problems, self.request, rows = problems, request, problems.all_rows
        self._job, self._done, self.passes = current_job(), count(), 1
        with running(self._job.silent()):
            self.report, self.best = solved_report(problems, request)
        assert self.report.objective_regret
        regret = self.report.objective_regret
        self.perfect = Interval(regret.estimate, regret.std_error, *regret.interval).times(-1)
        self.mean = problems.mean_cost(rows)
        self.at_mean = problems.acting_on(self.mean, rows)
        self.perfect_gains = problems.extra_costs(self.at_mean, self.best)
        self.folds = _folds(rows, FOLDS)
        self.held_out = self._held_out(self.folds)
        #: What acting on the mean costs more when that mean has not seen the row. Halves show a near tie best.
        extra = [problems.extra_costs(each, self.at_mean) for each in (self.held_out, self._held_out(_folds(rows, 2)))]
        self.flattery = max(float(np.mean(extra, axis=1).max()), 0.0)

    def _held_out(self, folds: list[tuple[Integers, Integers]]) -> Floats:
        return np.vstack([self.problems.acting_on(self.problems.mean_cost(others), own) for others, own in folds])

    def _next_pass(self) -> AbstractContextManager[None]:
        return running(self._job.part(next(self._done) * self.problems.n, self.passes * self.problems.n))

    def _decide(self, forecasts: Floats, name: str) -> Floats:
        problems = self.problems
        with self._next_pass():
            return problems.solve(
                problems.variable_costs(forecasts), lambda row: f"{name} for {problems.tables.name(row)}"
            )

    def _gains_at(self, forecasts: Floats, decisions: Floats, rows: Integers) -> Floats:
        """On acting on the mean, if the forecasts are the costs' means."""
        problems, at_mean = self.problems, self.at_mean[rows]
        linear = np.vecdot(problems.variable_costs(forecasts, rows) - problems.level, at_mean - decisions)
        gains: Floats = linear + (problems.program.quadratic(at_mean) - problems.program.quadratic(decisions))
        return gains.clip(0)

    def screening_gains(self, forecasts: Floats) -> Floats:
        """Each forecast meets the constraints of some row."""
        problems = self.problems
        rows = np.random.default_rng(0).integers(problems.n, size=len(forecasts))
        decisions = problems.solve(problems.variable_costs(forecasts, rows), lambda _: "a forecast", rows)
        return self._gains_at(forecasts, decisions, rows)

    def _forecasts(self, given: Integers, learnt: Integers, scored: Integers, *, shrunk: bool) -> Floats:
        problems, values = self.problems, self.problems.uncertain
        mean, closed = problems.mean_cost(learnt), problems.closed
        deviations, seen = values[learnt] - mean, values[scored]
        if closed is not None:
            # A cost that was not on offer tells nothing.
            deviations, seen = deviations * ~closed[learnt], np.where(closed[scored], mean, seen)
            offered = np.maximum(1 - closed[learnt].mean(axis=0), 1 / len(learnt))
            deviations *= np.where(np.isin(np.arange(len(mean)), given), 1, 1 / offered)
        forecasts = fitted_forecast(mean, deviations, given, shrunk=shrunk)(seen)
        # A line may run to costs that never occur, and for which the problem has no answer.
        return forecasts.clip(values.min(axis=0), np.maximum(values.max(axis=0), mean))

    def _mean_of(self, terms: Floats, value: float) -> Interval:
        noise = SOLVER_ERROR * self.perfect.estimate
        return SamplingError(terms[None].copy(), self.request.confidence, self.request.interval, noise).figure(0, value)

    def of_group(self, group: str, given: Integers) -> Interval:
        problems, rows, name = self.problems, self.problems.all_rows, f"the forecast from {quoted(group)}"
        varies = np.ptp(problems.uncertain, axis=0) > 0
        if not varies[given].any():
            return Interval.exact(0.0)
        if not np.delete(varies, given).any():
            return self.perfect
        forecasts = np.vstack([self._forecasts(given, others, own, shrunk=True) for others, own in self.folds])
        decisions = self._decide(forecasts, name)
        gains = problems.extra_costs(self.held_out, decisions)
        value = self._mean_of(gains, float(gains.mean()))
        if self.report.interval_method == "serial":
            # Where costs wander, the other rows' mean is a weak rival, which anything that tells the time can beat.
            on_whole_mean = max(float(problems.extra_costs(self.at_mean, decisions).mean()), 0.0)
            value = value._replace(estimate=min(value.estimate, on_whole_mean)).reaching(min(value.low, on_whole_mean))
        if self.request.interval == "clt":
            return value
        # A fitted rule falls short of the best one, and a plain fit to the rows that score it flatters itself.
        flattered = problems.extra_costs(
            self.at_mean, self._decide(self._forecasts(given, rows, rows, shrunk=False), name)
        )
        high = _root_reach(self._mean_of(flattered, float(flattered.mean()))) + self.flattery
        value = allowing_for_rare_gains(value.widened(-self.flattery).reaching(high), gains, self.perfect_gains)
        return within(value, self.perfect)

    def of_quality(self, r_squared: float) -> Interval:
        problems, reach = self.problems, float(np.sqrt(r_squared))
        if r_squared in (0, 1):
            return self.perfect.times(reach)
        deviations = problems.uncertain - self.mean
        if problems.closed is not None:
            deviations *= ~problems.closed
        forecasts = self.mean + reach * deviations
        decisions = self._decide(forecasts, "a forecast")
        gains = self._gains_at(forecasts, decisions, problems.all_rows)
        # Each row also moves the mean, by all of its deviation and not just by the share that is forecast.
        pull = (1 - reach) * deviations @ problems.exposures(self.at_mean - decisions).mean(axis=0)
        value = self._mean_of(gains + pull, float(gains.mean()))
        if self.request.interval == "clt":
            return value
        value = value.reaching(_root_reach(value))
        value = allowing_for_rare_gains(value.widened(self.flattery), gains, reach * self.perfect_gains)
        # The gain is convex in the reach, and nothing at none.
        return within(value, self.perfect.times(reach))


def table_values(rows: AlignedTables, bound: BoundProblem, request: ForecastValueRequest) -> Values:
    problems = RowProblems(bound, rows)
    valuer = _Valuer(problems, request)
    groups, left_out = groups_to_value(request, bound, problems.uncertain, valuer.screening_gains)
    valuer.passes = max(1, 2 * len(groups) + len(request.r_squared))
    by_group = {group: valuer.of_group(group, given) for group, given in groups.items()}
    curve, report = [valuer.of_quality(share) for share in request.r_squared], valuer.report
    current_job().progress(valuer.passes * problems.n, valuer.passes * problems.n)
    notices = rows.notices + [notice for notice in report.warnings if notice.code != "residual_is_large"]
    if "scenarios" in request.model_fields_set:
        message = "scenarios applies to a distribution, and every row of costs was solved; leave it out."
        notices.append(Notice(code="options_ignored", message=message))
    others = {name: getattr(report, name) for name in ("objective_at_mean", "periods", "interval_method", "n")}
    others |= {"groups_left_out": left_out, "calendar": calendar_of_problem(problems, valuer.best, request)}
    others |= {"engine": problems.solver.engine.name, "solves": problems.solver.solves}
    return Values(valuer.perfect, by_group, curve, notices, others)
