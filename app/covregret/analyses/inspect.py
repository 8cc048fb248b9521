"""How one table was understood."""

import numpy as np

from covregret.analyses.analysis import Analysis
from covregret.contract.replies import Inspection
from covregret.contract.requests import InspectRequest
from covregret.errors import InvalidInputError
from covregret.model import Notice
from covregret.readers.labels import time_order
from covregret.readers.rows import divide_percent, missing_cells, read_rows
from covregret.readers.table import label_at
from covregret.readers.tables import read_table


def _run(request: InspectRequest) -> Inspection:
    (options,) = request.read.for_tables(["costs"])
    table = read_table(request.costs, "decisions" if request.as_decisions else "costs", options)
    table.field_name = "costs"
    if not table.values.size:
        raise InvalidInputError("costs is empty; send rows of numbers.", "costs")
    if options.from_prices or options.missing == "drop_rows":
        read = request.read.model_copy(update={**dict(options), "missing": "drop_rows", "tables": {}})
        rows = read_rows({"costs": table}, read, fewest=1)
        table.values, table.labels, table.notices = rows.tables["costs"], rows.labels, rows.notices
    elif options.percent:
        divide_percent(table)
    values, labels, missing = table.values, table.labels, missing_cells(table)
    ends = [0, -1]
    try:
        if (order := time_order(table, options.day_first)) is not None:
            ends = order[ends].tolist()
    except InvalidInputError as error:
        table.notices.append(Notice(code="dates_ambiguous", message=error.detail))
    counts = np.full(values.shape[1], len(values)) - (0 if missing is None else missing.sum(axis=0))
    sums = values.sum(axis=0) if missing is None else np.nansum(values, axis=0)
    return Inspection(
        n=len(values),
        d=values.shape[1],
        columns=table.columns or [str(column) for column in range(values.shape[1])],
        first=None if labels is None else label_at(labels, ends[0]),
        last=None if labels is None else label_at(labels, ends[1]),
        means=[total / count if count else None for total, count in zip(sums.tolist(), counts.tolist(), strict=True)],
        missing=values.size - int(counts.sum()),
        read_as=table.read_as or {"format": "json"},
        warnings=table.notices,
    )


INSPECT = Analysis("/inspect", "How a table is understood", InspectRequest, Inspection, _run)
