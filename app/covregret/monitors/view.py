"""A monitor's regret through time, for the page."""

import numpy as np

from covregret.core.arrays import Floats
from covregret.monitors.contract import Monitor, MonitorView, Trace
from covregret.monitors.overall import BatchMoments
from covregret.monitors.snapshot import Snapshot
from covregret.monitors.status import status
from covregret.monitors.sums import TAKEN_POSITION, TAKEN_WHOLE
from covregret.text import printable


def _trace(rows: Floats, regrets: Floats) -> Trace:
    return Trace(rows=rows.tolist(), regrets=regrets.tolist())


def _acting_on_mean(monitor: Monitor, seen: Snapshot) -> Trace | None:
    """Only where the reply's decision at the mean cost is that of every row and every variable."""
    overall, bound = monitor.overall, seen.watched and seen.watched.bound
    if not (bound and overall and overall.regret) or overall.decision_at_mean is None or bound.form:
        return None
    moments, decision = BatchMoments(seen.sums, bound.sign), np.array(overall.decision_at_mean)
    regrets = moments.losses_against(decision)
    if bound.program:
        regrets += moments.curvatures(bound.program.quadratic) - bound.program.quadratic(decision[None])
    return _trace((np.arange(moments.n) + 0.5) * seen.sums.batches.size - 0.5, regrets)


def view(seen: Snapshot) -> MonitorView:
    monitor, sums, taken, latest_taken = status(seen), seen.sums, None, None
    if seen.watched and monitor.rows > 1 and sums.taken.count:
        taken = _trace(*sums.taken.batch_means().T[[TAKEN_POSITION, TAKEN_WHOLE]])
        if sums.taken.size > 1 and len(latest := seen.latest.with_taken()):
            latest_taken = _trace(latest.numbers.astype(float), seen.watched.scores(latest).whole)
    labelled = zip(seen.sample.numbers.tolist(), seen.sample.labels, strict=True)
    return MonitorView(
        **dict(monitor),
        acting_on_mean=_acting_on_mean(monitor, seen),
        taken=taken,
        latest_taken=latest_taken,
        labels={row: printable(str(label)) for row, label in labelled if label is not None},
    )
