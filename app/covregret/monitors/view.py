"""A monitor's regret through time, for the page."""

import numpy as np

from covregret.core.arrays import Floats
from covregret.monitors.contract import Monitor, MonitorRequest, MonitorView, Trace
from covregret.monitors.definition import setting_to_read
from covregret.monitors.overall import BatchLog
from covregret.monitors.records import Records
from covregret.monitors.state import State, taken_regrets


def view(monitor: Monitor, definition: MonitorRequest, state: State, sample: Records) -> MonitorView:
    def trace(rows: Floats, regrets: Floats) -> Trace:
        return Trace(rows=rows.tolist(), regrets=regrets.tolist())

    on_mean = taken = latest_taken = None
    if monitor.overall:
        bound = setting_to_read(definition, state.columns, state.d)[0]
        if monitor.overall.regret and monitor.overall.decision_at_mean is not None:
            moments, decision = BatchLog(state, bound.sign), np.array(monitor.overall.decision_at_mean)
            regrets = moments.losses_against(decision)
            if bound.program:
                regrets += moments.curvatures(bound.program.quadratic) - bound.program.quadratic(decision[None])
            on_mean = trace((np.arange(moments.n) + 0.5) * state.batches.size - 0.5, regrets)
        if state.taken.count:
            taken = trace(*state.taken.batch_means().T[[0, 2]])
        if state.taken.size > 1 and len(latest := sample[-definition.window :].with_taken()):
            latest_taken = trace(latest.numbers.astype(float), taken_regrets(latest, bound)[1])
    return MonitorView(**dict(monitor), acting_on_mean=on_mean, taken=taken, latest_taken=latest_taken)
