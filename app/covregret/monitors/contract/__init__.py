"""The requests and replies of the monitor routes."""

from covregret.monitors.contract.charts import MonitorView, Trace
from covregret.monitors.contract.replies import AlarmState, Monitor, MonitorEntry, MonitorList, MonitorRows
from covregret.monitors.contract.requests import (
    LONGEST_NAME,
    AppendRequest,
    MonitorChange,
    MonitorRequest,
    Page,
    RowsRequest,
    as_rows,
    checked_name,
)

__all__ = [
    "LONGEST_NAME",
    "AlarmState",
    "AppendRequest",
    "Monitor",
    "MonitorChange",
    "MonitorEntry",
    "MonitorList",
    "MonitorRequest",
    "MonitorRows",
    "MonitorView",
    "Page",
    "RowsRequest",
    "Trace",
    "as_rows",
    "checked_name",
]
