"""A monitor's regret through time, for the page."""

import numpy as np

from covregret.core.arrays import Floats
from covregret.monitors.contract import Monitor, MonitorRequest, MonitorView, Trace
from covregret.monitors.definition import bind_for_reading
from covregret.monitors.overall import BatchMoments
from covregret.monitors.records import Records
from covregret.monitors.state import TAKEN_POSITION, TAKEN_WHOLE, State, taken_regrets


def view(monitor: Monitor, definition: MonitorRequest, state: State, sample: Records) -> MonitorView:
    def trace(rows: Floats, regrets: Floats) -> Trace:
        return Trace(rows=rows.tolist(), regrets=regrets.tolist())

    on_mean = taken = latest_taken = None
    if monitor.overall:
        bound = bind_for_reading(definition, state.columns, state.d)[0]
        if monitor.overall.regret and monitor.overall.decision_at_mean is not None:
            moments, decision = BatchMoments(state, bound.sign), np.array(monitor.overall.decision_at_mean)
            regrets = moments.losses_against(decision)
            if bound.program:
                regrets += moments.curvatures(bound.program.quadratic) - bound.program.quadratic(decision[None])
            on_mean = trace((np.arange(moments.n) + 0.5) * state.batches.size - 0.5, regrets)
        if state.taken.count:
            taken = trace(*state.taken.batch_means().T[[TAKEN_POSITION, TAKEN_WHOLE]])
        if state.taken.size > 1 and len(latest := sample[-definition.window :].with_taken()):
            latest_taken = trace(latest.numbers.astype(float), taken_regrets(latest, bound).whole)
    return MonitorView(**dict(monitor), acting_on_mean=on_mean, taken=taken, latest_taken=latest_taken)
