"""Predicted against realised regret through time. A window's figures use only its own rows and the next one."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from covregret.analysis.archives import basis
from covregret.analysis.archives.feasibility import infeasible_notices
from covregret.analysis.archives.scoring import OFTEN_ENOUGH, problem_notices
from covregret.analysis.assembly import sampling_notices
from covregret.analysis.binding import BoundProblem, bind_rows
from covregret.analysis.by_row.logged import logged_decisions
from covregret.analysis.by_row.report import not_best_notices
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.doubts import covariance_doubts, row_doubts
from covregret.analysis.reading import read_costs
from covregret.analysis.report import Periods
from covregret.core.arrays import Floats
from covregret.core.moments import Moments
from covregret.core.optimality import OptimalityChecks
from covregret.core.sampling.intervals import Interval, SamplingError
from covregret.errors import InvalidInputError
from covregret.job import current_job, running
from covregret.notices import Notice, WarningCode
from covregret.presentation.estimate import estimate
from covregret.questions.rolling.reply import Rolling, Window
from covregret.questions.rolling.request import RollingRequest
from covregret.readers.alignment import AlignedTables


class _Solved(NamedTuple):
    """The best decisions for a window's rows and the next row, and the decision at the window's mean."""

    decisions: Floats
    #: One decision, or one for each of those rows where their problems differ.
    at_mean: Floats | None
    #: The problem of this window, where it has one of its own.
    bound: BoundProblem | None = None


class _Windows:
    def __init__(self, request: RollingRequest, rows: AlignedTables) -> None:
        self.request, self.rows, self.size = request, rows, request.window
        values = rows.tables["costs"]
        #: The row that follows each window.
        self.ends = range(self.size, len(values), request.step)
        current_job().limits.require("windows", len(self.ends), f"The number of windows ({len(self.ends):,})", "step")
        self.bound = self._bind(self.size)
        self.costs, self.logged = self.bound.sign * values, rows.tables.get("decisions")
        self.notices = [*rows.notices, *self.bound.notices]
        self.problems = RowProblems(self.bound, rows) if self.bound.form else None
        if self.problems:
            self.costs = self.problems.uncertain
        #: What the row after each window lost in the whole objective, by that row.
        self.losses: dict[int, float] = {}

    def _bind(self, end: int) -> BoundProblem:
        return bind_rows(self.request.problem, self.request.sense, self.rows, slice(end - self.size, end))

    def _row_name(self, start: int, row: int) -> str:
        return self.rows.name(start + row)

    def _mean_before(self, end: int) -> str:
        return f"the mean cost before {self.rows.name(end)}"

    def by_one_problem(self) -> Iterator[_Solved]:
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
        means = np.array([costs[end - size : end].mean(axis=0) for end in ends])
        with running(job.silent()):
            at_means = solver.solve(means, lambda window: self._mean_before(ends[window]))
        return (_Solved(decisions[end - size : end + 1], at_mean) for end, at_mean in zip(ends, at_means, strict=True))

    def by_own_covariance(self) -> Iterator[_Solved]:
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
            yield _Solved(solved[1:] if self.logged is None else self.logged[start : end + 1], solved[0], bound)

    def by_row_problems(self, problems: RowProblems) -> Iterator[_Solved]:
        own_covariance = problems.solver.kind.uses_covariance
        problems.solver.forbid_looking_ahead()
        decisions = None
        if self.logged is not None:
            decisions, faults = logged_decisions(problems, "decisions", "decisions")
            self.notices += faults + ([] if own_covariance else not_best_notices(problems, decisions))
        elif not own_covariance:
            with running(current_job().part(0, len(self.costs) + len(self.ends))):
                decisions = problems.solve(problems.costs, self.rows.name)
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
            yield _Solved(best, problems.acting_on(problems.mean_cost(slice(start, end)), rows), problems.bound)

    def by_archive(self) -> Iterator[_Solved]:
        assert self.logged is not None
        first: dict[WarningCode, tuple[int, Notice]] = {}
        counts: Counter[str] = Counter()
        for end in self.ends:
            start = end - self.size
            checks = OptimalityChecks(
                Moments(self.rows.tables["costs"][start:end], self.logged[start:end], self.bound.sign)
            )
            inferred = basis.infer(checks, partial(self._row_name, start))
            times = checks.times_logged(int(checks.moments.drift.argmin()), OFTEN_ENOUGH)
            rare = [basis.rarely_logged(times)] if inferred.basis == "best_logged" and times < OFTEN_ENOUGH else []
            for notice in inferred.notices + rare:
                first.setdefault(notice.code, (end, notice))
                counts[notice.code] += 1
            yield _Solved(self.logged[start : end + 1], inferred.decision)
        for code, (end, notice) in first.items():
            where = f"In {counts[code]:,} of {len(self.ends):,} windows, first the one before {self.rows.name(end)}"
            self.notices.append(Notice(code=code, message=f"{where}: {notice.message}"))

    def solved(self) -> Iterator[_Solved]:
        if self.request.problem is None:
            return self.by_archive()
        if self.problems:
            return self.by_row_problems(self.problems)
        return self.by_own_covariance() if self.request.problem.uses_covariance else self.by_one_problem()

    def figures(self, end: int, solved: _Solved) -> Window:
        window, problems = slice(end - self.size, end), self.problems
        moves = solved.decisions if solved.at_mean is None else solved.decisions - solved.at_mean
        exposures = problems.exposures(moves[:-1]) if problems else moves[:-1]
        cost_mean = problems.mean_cost(window) if problems else self.costs[window].mean(axis=0)
        offered = ~problems.closed[window] if problems and problems.closed is not None else 1
        covariance = (
            float(np.vdot((self.costs[window] - cost_mean) * offered, exposures - exposures.mean(axis=0))) / self.size
        )
        regret = realized = None
        if solved.at_mean is not None:
            costs = problems.costs if problems else self.costs
            regret = float(np.vdot(costs[window], moves[:-1])) / self.size + 0.0
            realized = float(costs[end] @ moves[-1]) + 0.0
            best, acted = (solved.bound or self.bound).quadratic(
                np.array([solved.decisions[-1], np.atleast_2d(solved.at_mean)[-1]])
            )
            self.losses[end] = realized + float(best - acted)
        return Window(at=self.rows.label(end), covariance=covariance, regret=regret, realized=realized)

    def periods(self) -> Periods:
        return Periods(at=[self.rows.label(end) for end in self.losses], objective_regret=list(self.losses.values()))


def _mean_realized(source: _Windows, windows: list[Window]) -> tuple[Interval | None, list[Notice]]:
    """Over the windows whose decision at the mean is known."""
    by_end = {end: each.realized for end, each in zip(source.ends, windows, strict=True) if each.realized is not None}
    if not by_end:
        return None, []
    if len(by_end) == 1:
        message = "One window gives no interval, so realized is null; make window or step shorter."
        return None, [Notice(code="few_rows", message=message)]
    request, realized = source.request, np.array(list(by_end.values()))
    sampling = SamplingError(realized[None].copy(), request.confidence, request.interval)
    mean = sampling.figure(0, float(realized.mean()))
    return mean, sampling_notices(sampling, request.interval, row_doubts(sampling, source.costs[list(by_end)]))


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
    for end, solved in zip(source.ends, source.solved(), strict=True):
        windows.append(source.figures(end, solved))
        job.progress(solved_first + len(windows), solved_first + len(source.ends))

    predictions = [window.regret for window in windows if window.regret is not None]
    realized, notices = _mean_realized(source, windows)
    return Rolling(
        windows=windows,
        predicted=float(np.mean(predictions)) if predictions else None,
        realized=estimate(realized),
        periods=source.periods() if request.return_periods else None,
        confidence=request.confidence,
        warnings=source.notices + notices + covariance_doubts(source.bound, request.window),
    )
