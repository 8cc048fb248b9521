"""Predicted against realised regret through time. A window's figures use only its own rows and the next one."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from covregret.analysis.archives.feasibility import infeasible_notices
from covregret.analysis.archives.scoring import problem_notices
from covregret.analysis.assembly import sampling_notices
from covregret.analysis.binding import BoundProblem, bind_rows
from covregret.analysis.by_row.logged import logged_decisions
from covregret.analysis.by_row.report import not_best_notices
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.doubts import covariance_doubts, one_of_each, row_doubts
from covregret.analysis.reporting.report import Periods
from covregret.analysis.tables.reading import read_costs
from covregret.core.arrays import Floats
from covregret.core.moments import Moments
from covregret.core.optimality import OptimalityChecks
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.core.sliding import window_covariances, window_means, window_regrets
from covregret.errors import InvalidInputError
from covregret.job import current_job, running
from covregret.notices import Notice
from covregret.presentation.estimate import estimate
from covregret.questions.rolling.logged import inferred_decisions
from covregret.questions.rolling.reply import Rolling, Window
from covregret.questions.rolling.request import RollingRequest
from covregret.readers.alignment import AlignedTables
from covregret.solvers.solver import Solver


class _Figures(NamedTuple):
    """Of one window. All but the covariance are NaN where its decision at the mean is not known."""

    covariance: float
    regret: float
    objective_regret: float
    #: What the next row lost in c'z, and in the whole objective.
    realized: float
    realized_objective: float


class _Windows:
    def __init__(self, request: RollingRequest, rows: AlignedTables) -> None:
        self.request, self.rows, self.size = request, rows, request.window
        values = rows.tables["costs"]
        #: The row that follows each window.
        self.ends = range(self.size, len(values), request.step)
        self.starts = np.array(self.ends) - self.size
        current_job().limits.require("windows", len(self.ends), f"The number of windows ({len(self.ends):,})", "step")
        self.bound = self._bind(self.size)
        self.costs, self.logged = self.bound.sign * values, rows.tables.get("decisions")
        self.notices = [*rows.notices, *self.bound.notices]
        self.problems = RowProblems(self.bound, rows) if self.bound.form else None
        if self.problems:
            self.costs = self.problems.uncertain

    def _bind(self, end: int) -> BoundProblem:
        return bind_rows(self.request.problem, self.request.sense, self.rows, slice(end - self.size, end))

    def _row_name(self, start: int, row: int) -> str:
        return self.rows.name(start + row)

    def _mean_before(self, end: int) -> str:
        return f"the mean cost before {self.rows.name(end)}"

    def _sliding(self, costs: Floats, decisions: Floats, at_means: Floats) -> Iterator[_Figures]:
        """Where each row has one best decision, and each window one decision at its mean."""
        starts, size, known = self.starts, self.size, np.isfinite(at_means[:, 0])
        regrets, following = np.full(len(starts), np.nan), decisions[starts + size]
        if known.any():
            regrets[known] = window_regrets(costs, decisions, at_means[known], starts[known], size)
        realized = np.vecdot(costs[starts + size], following - at_means)
        curvatures, at_mean = self.bound.quadratic(decisions), self.bound.quadratic(at_means)
        whole = regrets + (window_means(curvatures, starts, size) - at_mean)
        realized_whole = realized + (curvatures[starts + size] - at_mean)
        columns = np.array(
            [window_covariances(costs, decisions, starts, size), regrets, whole, realized, realized_whole]
        )
        return map(_Figures._make, (columns.T + 0.0).tolist())

    def _solved_at_means(self, solver: Solver, costs: Floats) -> Floats:
        with running(current_job().silent()):
            means = window_means(costs, self.starts, self.size)
            return solver.solve(means, lambda window: self._mean_before(self.ends[window]))

    def _alone(self, end: int, decisions: Floats, at_mean: Floats, bound: BoundProblem) -> _Figures:
        """For a window with its own decisions. They are for its rows and the next, as `at_mean` may be too."""
        window, problems, moves = slice(end - self.size, end), self.problems, decisions - at_mean
        exposures = problems.exposures(moves[:-1]) if problems else moves[:-1]
        cost_mean = problems.mean_cost(window) if problems else self.costs[window].mean(axis=0)
        offered = ~problems.closed[window] if problems and problems.closed is not None else 1
        covariance = np.vdot((self.costs[window] - cost_mean) * offered, exposures - exposures.mean(axis=0))
        costs = problems.costs if problems else self.costs
        regret, realized = float(np.vdot(costs[window], moves[:-1])), float(costs[end] @ moves[-1]) + 0.0
        curvatures = bound.quadratic(decisions) - bound.quadratic(np.atleast_2d(at_mean))
        regret = regret / self.size + 0.0
        whole, realized_whole = regret + float(curvatures[:-1].mean()), realized + float(curvatures[-1])
        return _Figures(float(covariance) / self.size, regret, whole, realized, realized_whole)

    def by_one_problem(self) -> Iterator[_Figures]:
        costs, size, ends, job = self.costs, self.size, self.ends, current_job()
        solver = self.bound.solver(costs[:size])
        solver.forbid_looking_ahead()
        if (decisions := self.logged) is None:
            # A step longer than the window skips rows, and those need no solve.
            used = np.flatnonzero(np.arange(ends[-1] + 1) % ends.step <= size)
            decisions = np.zeros(costs.shape)
            with running(job.part(0, len(costs) + len(ends))):
                decisions[used] = solver.solve(costs[used], lambda row: self.rows.name(int(used[row])))
        else:
            with running(job.silent()):
                self.notices += problem_notices(
                    OptimalityChecks(Moments(self.rows.tables["costs"], decisions, self.bound.sign)),
                    solver,
                    self.rows.name,
                )
        return self._sliding(costs, decisions, self._solved_at_means(solver, costs))

    def by_own_covariance(self) -> Iterator[_Figures]:
        if self.logged is not None and self.bound.program:
            self.notices += infeasible_notices(self.bound.program, self.logged, "decisions", self.rows.name)
        for end in self.ends:
            start = end - self.size
            bound = self._bind(end)
            solver = bound.solver(self.costs[start:end])
            solver.forbid_looking_ahead()
            mean = self.costs[start:end].mean(axis=0, keepdims=True)
            costs = mean if self.logged is not None else np.vstack([mean, self.costs[start : end + 1]])
            solved = solver.solve_quietly(costs, f"the window before {self.rows.name(end)}")
            best = solved[1:] if self.logged is None else self.logged[start : end + 1]
            yield self._alone(end, best, solved[0], bound)

    def by_row_problems(self, problems: RowProblems) -> Iterator[_Figures]:
        own_covariance = problems.solver.kind.uses_covariance
        problems.solver.forbid_looking_ahead()
        decisions = None
        if self.logged is not None:
            decisions, faults = logged_decisions(problems, "decisions", "decisions")
            self.notices += faults + ([] if own_covariance else not_best_notices(problems, decisions))
        elif not own_covariance:
            with running(current_job().part(0, len(self.costs) + len(self.ends))):
                decisions = problems.solve(problems.costs, self.rows.name)
        alike = isinstance(solver := problems.solver, Solver) and len(problems.certain_costs()) == 1
        if alike and decisions is not None and not own_covariance:
            assert isinstance(solver, Solver)
            yield from self._sliding(problems.costs, decisions, self._solved_at_means(solver, problems.costs))
            return
        for end in self.ends:
            start, rows = end - self.size, np.arange(end - self.size, end + 1)
            if own_covariance:
                problems = RowProblems(self._bind(end), self.rows)
                problems.solver.forbid_looking_ahead()
            with running(current_job().silent()):
                best = (
                    problems.solve(problems.costs[rows], partial(self._row_name, start), rows)
                    if decisions is None
                    else decisions[rows]
                )
            at_mean = problems.acting_on(problems.mean_cost(slice(start, end)), rows)
            yield self._alone(end, best, at_mean, problems.bound)

    def by_archive(self) -> Iterator[_Figures]:
        assert self.logged is not None
        inferred = inferred_decisions(self.rows, self.bound.sign, self.ends, self.size)
        self.notices += inferred.notices
        figures = self._sliding(self.costs, self.logged, inferred.at_means)
        for end, each, rule, mean, at_mean in zip(
            self.ends, figures, inferred.rules, inferred.mean_costs, inferred.at_means, strict=True
        ):
            if rule == "quadratic":
                # Under the affine rule of a quadratic, the whole objective loses half the covariance.
                following = float((self.costs[end] - mean) @ (self.logged[end] - at_mean))
                yield each._replace(objective_regret=each.covariance / 2, realized_objective=following / 2)
            else:
                yield (
                    each if rule == "linear" else each._replace(objective_regret=math.nan, realized_objective=math.nan)
                )

    def figures(self) -> Iterator[_Figures]:
        if self.request.problem is None:
            return self.by_archive()
        if self.request.problem.uses_covariance and self.logged is not None:
            message = (
                "Each window has a Q of its own, for which the logged decisions cannot all be best, so the losses are "
                "too small; leave decisions out, or send Q itself."
            )
            self.notices.append(Notice(code="decisions_not_optimal", message=message))
        if self.problems:
            return self.by_row_problems(self.problems)
        return self.by_own_covariance() if self.request.problem.uses_covariance else self.by_one_problem()


def _mean_realized(source: _Windows, losses: list[float | None]) -> tuple[Interval | None, list[Notice]]:
    """Over the windows whose loss is known."""
    by_end = {end: loss for end, loss in zip(source.ends, losses, strict=True) if loss is not None}
    if not by_end:
        return None, []
    if len(by_end) == 1:
        message = "One window gives no interval, so no realised loss is given; make window or step shorter."
        return None, [Notice(code="few_rows", message=message)]
    request, realized = source.request, np.array(list(by_end.values()))
    sampling = SamplingError(realized[None].copy(), request.confidence, request.interval)
    mean = sampling.figure(0, float(realized.mean()))
    notices = sampling_notices(sampling, request.interval, row_doubts(sampling, source.costs[list(by_end)]))
    message = f"There are only {sampling.n} windows, so the interval is rough; shorten window or step."
    return mean, [Notice(code="few_rows", message=message) if each.code == "few_rows" else each for each in notices]


def _mean_predicted(regrets: list[float | None]) -> float | None:
    known = [regret for regret in regrets if regret is not None]
    return float(np.mean(known)) if known else None


def answer(request: RollingRequest) -> Rolling:
    rows = read_costs(
        request, request.problem, {"costs": request.costs, "decisions": request.decisions, "known": request.known}
    )
    if request.window >= (n := len(rows.tables["costs"])):
        raise InvalidInputError(f"window leaves no row to follow it, as there are {n:,}; make it shorter.", "window")
    source, job, windows = _Windows(request, rows), current_job(), []
    # With one problem for all windows, the rows are solved before the first window, and progress counts them.
    one_problem = request.problem is not None and not request.problem.uses_covariance
    solved_first = n if one_problem and request.decisions is None else 0
    for end, each in zip(source.ends, source.figures(), strict=True):
        figures = {name: None if math.isnan(value) else value for name, value in each._asdict().items()}
        windows.append(Window.model_validate({"at": rows.label(end)} | figures))
        if request.problem:
            job.progress(solved_first + len(windows), solved_first + len(source.ends))

    realized, notices = _mean_realized(source, [window.realized for window in windows])
    whole, more = _mean_realized(source, [window.realized_objective for window in windows])
    losses = [(window.at, window.realized_objective) for window in windows if window.realized_objective is not None]
    periods = Periods(at=[at for at, _ in losses], objective_regret=[loss for _, loss in losses])
    return Rolling(
        windows=windows,
        predicted_objective=_mean_predicted([window.objective_regret for window in windows]),
        realized_objective=estimate(whole.at_most_zero() if whole and request.interval != "clt" else whole),
        predicted=_mean_predicted([window.regret for window in windows]),
        realized=estimate(realized),
        periods=periods if request.return_periods else None,
        confidence=request.confidence,
        warnings=source.notices + one_of_each(more + notices) + covariance_doubts(source.bound, request.window),
    )
