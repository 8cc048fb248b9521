"""A monitor's reply, from its state and the sample of rows that the state names."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from covregret.analysis.archives.feasibility import infeasible_notices
from covregret.analysis.archives.scoring import archive_report
from covregret.analysis.binding import BoundProblem
from covregret.analysis.by_row.report import score_rows
from covregret.analysis.by_row.row_problems import RowProblems
from covregret.analysis.doubts import FEW_ROWS
from covregret.analysis.hindsight import looks_curved
from covregret.analysis.options import RowOptions
from covregret.analysis.reporting.report import Report
from covregret.analysis.reporting.summary import quoted_regret
from covregret.core.arrays import Floats, largest
from covregret.core.moments import Moments
from covregret.core.sampling.intervals import SamplingError
from covregret.errors import SolverFailedError, UnboundedError
from covregret.monitors.contract import AlarmState, Monitor, MonitorEntry, MonitorRequest
from covregret.monitors.definition import as_request
from covregret.monitors.overall import running_report
from covregret.monitors.records import Records
from covregret.monitors.snapshot import Snapshot
from covregret.monitors.state import State
from covregret.monitors.sums import TAKEN_LINEAR, TAKEN_WHOLE, Sums
from covregret.monitors.watched import Scores, Watched
from covregret.notices import Notice
from covregret.presentation.estimate import Estimate, estimate
from covregret.presentation.inputs import Inputs
from covregret.text import counted, listed, shown

#: A spread under this share of the largest loss is round-off: some fifty float steps.
ROUND_OFF_SHARE = 1e-14
#: Rounding a taken decision lets it beat hindsight by these shares of the typical loss and of the typical spend.
ROUNDING_OF_LOSS, ROUNDING_OF_SPEND = 0.01, 1e-4
#: A mean loss of this many times the limit deserves a warning, however wide its interval is.
FAR_ABOVE_LIMIT = 5
#: The window dilutes a fresh rise. So many of the latest rows, but for their worst, may lose so many times the limit.
FRESH_ROWS, FRESH_ABOVE_LIMIT = 8, 2
#: Warnings of a Report that the monitor repeats as its own.
_REPEATED = (
    "decisions_not_optimal",
    "decisions_infeasible",
    "sense_looks_reversed",
    "problem_not_solved",
    "digits_lost",
)


def _mean_loss(
    terms: Floats, confidence: float, mean: float | None = None, *, may_gain: bool = False
) -> Estimate | None:
    if len(terms) < 2:
        return None
    error = SamplingError(terms[None].copy(), confidence, "auto", noise=ROUND_OFF_SHARE * largest(terms))
    figure = error.figure(0, float(terms.mean()) if mean is None else mean)
    return estimate(figure if may_gain else figure.at_most_zero())


def _taken_figures(sums: Sums, scores: Scores, confidence: float) -> list[Estimate | None]:
    """In c'z, and in the whole objective. `scores` are the sample's."""
    if len(scores.whole) == sums.taken.count:
        return [_mean_loss(scores.linear, confidence, may_gain=True), _mean_loss(scores.whole, confidence)]
    terms, means = sums.taken.batch_means(), sums.taken.mean().tolist()
    return [
        _mean_loss(terms[:, at], confidence, means[at], may_gain=at == TAKEN_LINEAR)
        for at in (TAKEN_LINEAR, TAKEN_WHOLE)
    ]


def _taken_notices(taken: Records, scores: Scores, bound: BoundProblem) -> list[Notice]:
    if not len(taken):
        return []
    if scores.breaches.any():
        message = (
            f"The taken decision of {taken.name(int(scores.breaches.argmax()))} breaks the problem's constraints by "
            f"{shown(scores.breaches.max())}. Where such a row looks cheap it counts as no loss, and the alarm passes "
            "over it; correct it, or remove it."
        )
        return [Notice(code="decisions_infeasible", message=message)]
    if (
        bound.program
        and not bound.form
        and (faults := infeasible_notices(bound.program, taken.taken, "taken that were checked", taken.name))
    ):
        return faults
    gains = scores.gains
    rounding = ROUNDING_OF_LOSS * np.abs(gains).mean() + ROUNDING_OF_SPEND * scores.spends.mean()
    if gains.max() <= rounding and not scores.faulty.any():
        return []
    message = (
        f"The taken decision of {taken.name(int(gains.argmax()))} beats the best in hindsight by {shown(gains.max())}, "
        "and counts as no loss; check decisions and sense, and log taken with more digits."
    )
    return [Notice(code="beats_hindsight", message=message)]


def _late_name_notices(state: State, window: int) -> list[Notice]:
    """For as long as the window holds a row that came before the names."""
    if state.unnamed_rows <= max(0, state.rows - window):
        return []
    message = (
        f"The first {counted(state.unnamed_rows, 'row')} came with no names, and the columns were then taken to be "
        f"{listed(state.layout.columns or [])}, in that order; if that is wrong, create a monitor with problem.names."
    )
    return [Notice(code="columns_assumed", message=message)]


def _taken_missing_notices(definition: MonitorRequest, latest: Records) -> list[Notice]:
    """Warns when the alarm may be off only because it has no taken decisions to watch."""
    if definition.limit is None or (seen := int(latest.has_taken.sum())) == len(latest):
        return []
    message = (
        f"{len(latest) - seen:,} of the latest {len(latest):,} rows came with no taken decision, and the alarm sees "
        "only those that do; send taken."
    )
    return [Notice(code="taken_missing", message=message)]


def _with_fallback(report: Callable[[BoundProblem], Report], bound: BoundProblem) -> Report:
    """A stored row that cannot be solved must not stop the monitor."""
    try:
        return report(bound)
    except (UnboundedError, SolverFailedError) as error:
        if bound.form:  # its decisions say nothing without it
            raise
        alone = report(replace(bound, problem=None, program=None))
        message = (
            f"{error.detail} These figures come from the logged decisions alone; check that "
            "the costs and the problem belong together."
        )
        return alone.model_copy(
            update={"warnings": [Notice(code="problem_not_solved", message=message), *alone.warnings]}
        )


def _above_limit_notices(monitor: Monitor, latest: Estimate | None, regrets: Floats) -> list[Notice]:
    """The alarm needs more evidence than one look does, since it looks after every row."""
    if monitor.limit is None or monitor.alarm.active or latest is None or monitor.taken_rows < FEW_ROWS:
        return []
    fresh = np.maximum(-regrets[-FRESH_ROWS:], 0.0)
    if np.sort(fresh)[:-1].mean() > FRESH_ABOVE_LIMIT * monitor.limit:
        rows, loss = len(fresh), float(fresh.mean())
    elif -latest.interval[1] > monitor.limit or -latest.estimate > FAR_ABOVE_LIMIT * monitor.limit:
        rows, loss = len(regrets), -latest.estimate
    else:
        return []
    message = (
        f"The latest {rows:,} taken decisions lost {shown(loss)} per period "
        f"against a limit of {shown(monitor.limit)}, though the alarm is off; look at those rows."
    )
    return [Notice(code="above_limit", message=message)]


def _of_rows(report: Report) -> Report:
    """So that its summary speaks of rows and their total, and not of draws."""
    return report._with_inputs(Inputs(rows=report.n or 0))


def _reports(seen: Snapshot, watched: Watched) -> tuple[Report | None, Report]:
    """Over all the rows, and over the latest. Running sums stand in once the sample no longer holds every row."""
    options, supplied = RowOptions(confidence=seen.definition.confidence), seen.state.supplied

    def exact(rows: Records, bound: BoundProblem) -> Report:
        if bound.form:
            return score_rows(RowProblems(bound, watched.tables(rows)), options, logged=True)[0]
        moments = Moments(rows.costs, rows.decisions, bound.sign)
        return archive_report(moments, bound, options, rows.name, [], solved=not supplied)

    window = _of_rows(_with_fallback(partial(exact, seen.latest), watched.bound))
    if len(seen.latest) == seen.state.rows:
        return window, window
    if seen.is_complete:
        return _of_rows(_with_fallback(partial(exact, seen.sample), watched.bound)), window
    if not seen.sums.is_steady:
        return None, window
    bound, sample = watched.as_plain(seen.sample)
    running = partial(running_report, seen.sums, sample, options=options, supplied=supplied)
    return _of_rows(_with_fallback(running, bound)), window


def _bare(seen: Snapshot) -> Monitor:
    state, definition = seen.state, seen.definition
    since = state.alarm.since_row
    return Monitor(
        name=seen.name,
        rows=state.rows,
        taken_rows=seen.sums.taken.count,
        faulty_rows=state.faulty_rows or 0,
        alarm=AlarmState(active=since is not None, since_row=since, since=state.since),
        limit=definition.limit,
        window_rows=definition.window,
        confidence=definition.confidence,
        definition=as_request(definition),
        warnings=_late_name_notices(state, definition.window) + _taken_missing_notices(definition, seen.latest),
    )


def status(seen: Snapshot) -> Monitor:
    bare, watched, confidence = _bare(seen), seen.watched, seen.definition.confidence
    if watched is None:
        return bare
    bound, scores = watched.bound, watched.scores(taken := seen.sample.with_taken())
    is_latest, notices = taken.numbers >= seen.latest.numbers[0], _taken_notices(taken, scores, bound)
    figures: dict[str, Any] = {"window_faulty_rows": int(scores.faulty[is_latest].sum())}
    if bare.rows < 2:
        return bare.model_copy(update=figures | {"warnings": bare.warnings + notices})
    overall, window = _reports(seen, watched)
    linear, whole = _taken_figures(seen.sums, scores, confidence)
    latest_whole = _mean_loss(scores.whole[is_latest], confidence)
    if linear and overall and not bound.program and looks_curved(overall):
        message = (
            "decisions fit a quadratic objective, but the taken ones and the alarm go by c'z alone; "
            "create a monitor with the problem."
        )
        whole, latest_whole, notices = None, None, [Notice(code="objective_unknown", message=message)]
        figures = {"faulty_rows": 0}  # a gain in c'z is then no fault
    else:
        linear = linear if bound.program and bound.program.hessian is not None else whole
        notices += _above_limit_notices(bare, latest_whole, scores.whole[is_latest])
    reported = watched.refused + (overall.warnings if overall else []) + window.warnings
    faults = {each.code: each for each in reported if each.code in _REPEATED}
    figures |= {
        "overall": overall,
        "overall_method": "rows" if seen.is_complete else "running",
        "window": window,
        "taken_regret": linear,
        "taken_objective_regret": whole,
        "window_taken_objective_regret": latest_whole,
        "warnings": [*faults.values(), *bare.warnings, *notices],
    }
    return bare.model_copy(update=figures)


def entry_of(monitor: Monitor, state: State) -> MonitorEntry:
    figures = {
        "regret": quoted_regret(monitor.overall),
        "window_regret": quoted_regret(monitor.window),
        "taken_regret": monitor.taken_objective_regret or monitor.taken_regret,
        "window_taken_regret": monitor.window_taken_objective_regret,
    }
    estimates = {name: figure.estimate if figure else None for name, figure in figures.items()}
    same = {
        name: getattr(monitor, name) for name in ("name", "rows", "alarm", "limit", "faulty_rows", "window_faulty_rows")
    }
    return MonitorEntry.model_validate(same | estimates | {"last_append": state.last_append})
