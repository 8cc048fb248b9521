"""A reply's `inputs`, from the tables that were read for it."""

import numpy as np

from covregret.presentation.inputs import Inputs
from covregret.readers.alignment import AlignedTables
from covregret.readers.inputs import timeline


def inputs_of(rows: AlignedTables, *, with_labels: bool) -> Inputs | None:
    field, values = next(iter(rows.tables.items()))
    if field == "distribution.values":  # scenarios, which are not periods
        return None
    is_time, period, _ = timeline(rows.labels, rows.day_first, rows.period_heading)
    labels = None
    if with_labels and rows.labels is not None:
        as_sent = range(len(values)) if rows.positions is None else np.argsort(rows.positions).tolist()
        labels = [rows.label(row) for row in as_sent]
    return Inputs(
        rows=len(values),
        rows_differ="known" in rows.tables or rows.has_gaps,
        currency=rows.currency,
        period=period,
        first=rows.label(0) if is_time else None,
        last=rows.label(len(values) - 1) if is_time else None,
        labels=labels,
    )
