"""A monitor's reply, from its state and the sample of rows that the state names."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from covregret.analysis.archives.feasibility import infeasible_notices
from covregret.analysis.archives.scoring import archive_report
from covregret.analysis.binding import BoundProblem
from covregret.analysis.doubts import FEW_ROWS
from covregret.analysis.hindsight import looks_curved
from covregret.analysis.options import EstimationOptions
from covregret.analysis.report import Report
from covregret.analysis.report_summary import quoted_regret
from covregret.core.arrays import Floats, largest
from covregret.core.moments import Moments
from covregret.core.sampling.intervals import SamplingError
from covregret.errors import SolverFailedError, UnboundedError
from covregret.monitors.contract import AlarmState, Monitor, MonitorEntry, MonitorRequest
from covregret.monitors.definition import bind_for_reading
from covregret.monitors.overall import running_report
from covregret.monitors.records import Records
from covregret.monitors.state import TAKEN_LINEAR, TAKEN_WHOLE, State, taken_regrets
from covregret.notices import Notice
from covregret.presentation.estimate import Estimate, estimate
from covregret.presentation.inputs import Inputs
from covregret.text import shown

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


def _mean_loss(terms: Floats, confidence: float, mean: float | None = None) -> Estimate | None:
    if len(terms) < 2:
        return None
    error = SamplingError(terms[None].copy(), confidence, "auto", noise=ROUND_OFF_SHARE * largest(terms))
    return estimate(error.figure(0, float(terms.mean()) if mean is None else mean))


def _taken_figures(state: State, sample: Records, bound: BoundProblem, confidence: float) -> list[Estimate | None]:
    if len(taken := sample.with_taken()) == state.taken.count:
        return [_mean_loss(regrets, confidence) for regrets in taken_regrets(taken, bound)]
    terms, means = state.taken.batch_means(), state.taken.mean().tolist()
    return [_mean_loss(terms[:, column], confidence, means[column]) for column in (TAKEN_LINEAR, TAKEN_WHOLE)]


def _taken_notices(sample: Records, bound: BoundProblem) -> list[Notice]:
    if not len(taken := sample.with_taken()):
        return []
    if bound.program and (
        faults := infeasible_notices(bound.program, taken.taken, "taken that were checked", taken.name)
    ):
        return faults
    gains, sizes = taken_regrets(taken, bound).whole, np.vecdot(np.abs(taken.costs), np.abs(taken.decisions))
    if gains.max() <= ROUNDING_OF_LOSS * np.abs(gains).mean() + ROUNDING_OF_SPEND * sizes.mean():
        return []
    message = (
        f"The taken decision of {taken.name(int(gains.argmax()))} beats the best in hindsight by {shown(gains.max())}, "
        "which hides losses from the alarm; check decisions and sense, and log taken with more digits."
    )
    return [Notice(code="beats_hindsight", message=message)]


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
    """A stored row cannot be taken back, so one that cannot be solved must not stop the monitor."""
    try:
        return report(bound)
    except (UnboundedError, SolverFailedError) as error:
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


def _reports(
    state: State, sample: Records, latest: Records, bound: BoundProblem, confidence: float
) -> tuple[Report, Report]:
    """Over all the rows, and over the latest. Running sums stand in once the sample no longer holds every row."""
    options = EstimationOptions(confidence=confidence)

    def exact(rows: Records, bound: BoundProblem) -> Report:
        moments = Moments(rows.costs, rows.decisions, bound.sign)
        return archive_report(moments, bound, options, rows.name, [], solved=not state.supplied)

    window = _with_fallback(partial(exact, latest), bound)
    complete = len(sample) == state.rows
    report = partial(exact, sample) if complete else partial(running_report, state, sample, options=options)
    overall = window if len(latest) == state.rows else _with_fallback(report, bound)
    return _of_rows(overall), _of_rows(window)


def status(name: str, definition: MonitorRequest, state: State, sample: Records) -> Monitor:
    since, confidence, latest = state.alarm.since_row, definition.confidence, sample[-definition.window :]
    bare = Monitor(
        name=name,
        rows=state.rows,
        taken_rows=state.taken.count,
        alarm=AlarmState(active=since is not None, since_row=since),
        limit=definition.limit,
        window_rows=definition.window,
        confidence=confidence,
        warnings=_taken_missing_notices(definition, latest) if state.rows else [],
    )
    if state.rows < 2:
        return bare
    bound, refused = bind_for_reading(definition, state.columns, state.d)
    overall, window = _reports(state, sample, latest, bound, confidence)
    linear, whole = _taken_figures(state, sample, bound, confidence)
    faults = {each.code: each for each in refused + overall.warnings + window.warnings if each.code in _REPEATED}
    latest_regrets = taken_regrets(latest.with_taken(), bound).whole
    latest_whole = _mean_loss(latest_regrets, confidence)
    if linear and not bound.program and looks_curved(overall):
        message = (
            "decisions fit a quadratic objective, but the taken ones and the alarm go by c'z alone; "
            "create a monitor with the problem."
        )
        whole, latest_whole, notices = None, None, [Notice(code="objective_unknown", message=message)]
    else:
        notices = _taken_notices(sample, bound) + _above_limit_notices(bare, latest_whole, latest_regrets)
    return bare.model_copy(
        update={
            "overall": overall,
            "overall_method": "rows" if len(sample) == state.rows else "running",
            "window": window,
            "taken_regret": linear,
            "taken_objective_regret": whole,
            "window_taken_objective_regret": latest_whole,
            "warnings": [*faults.values(), *bare.warnings, *notices],
        }
    )


def entry_of(monitor: Monitor) -> MonitorEntry:
    figures = {
        "regret": quoted_regret(monitor.overall),
        "window_regret": quoted_regret(monitor.window),
        "taken_regret": monitor.taken_objective_regret or monitor.taken_regret,
        "window_taken_regret": monitor.window_taken_objective_regret,
    }
    estimates = {name: figure.estimate if figure else None for name, figure in figures.items()}
    return MonitorEntry(name=monitor.name, rows=monitor.rows, alarm=monitor.alarm, limit=monitor.limit, **estimates)
