"""Gives each period a row, in a table whose periods run across or whose days run down one column."""

from collections import Counter
from dataclasses import replace

import numpy as np

from covregret.errors import InvalidInputError
from covregret.job import current_job
from covregret.readers.options import TableOptions, leads
from covregret.readers.sheets.dates import Times, readings
from covregret.readers.table import Labels, Table, are_positions, as_labels, label_at
from covregret.text import counted, listed, quoted

#: In microseconds, as dates are read.
SECOND = 10**6
DAY = 86_400 * SECOND


def transposed(table: Table) -> Table:
    rows, labels = len(table.values), table.labels
    return replace(
        table,
        values=table.values.T,
        columns=None if labels is None else [str(label_at(labels, row)) for row in range(rows)],
        labels=None if are_positions(table.columns) else as_labels(table.columns, table.field_name),
        counted=False,
        in_percent=None if table.in_percent is None else np.full(rows, table.in_percent.any()),
    )


def _clock_times(labels: Labels, field: str, day_first: bool | None) -> Times:
    """As the clock on the wall showed them, so that a day is the writer's own."""
    found = readings(labels, day_first)
    if not found:
        raise InvalidInputError(
            f"read.fold needs a date and a time for each row of {field}, which has {quoted(label_at(labels, 0))}; "
            "write them as 2024-01-31 13:00, or name their columns in read.period.",
            "read.fold",
        )
    # Of two readings, the right one has its days close together. Within one day they cannot be told apart.
    spans = [int(np.ptp(reading.clock)) for reading in found]
    if len(found) > 1 and spans[0] == spans[1]:
        raise InvalidInputError(
            f"The dates of {field}, such as {quoted(label_at(labels, 0))}, could have the day or the month first; "
            "set read.day_first to true or false.",
            "read.day_first",
        )
    return found[spans.index(min(spans))].clock


def _time_name(time: int, label: str | int) -> str:
    minutes, seconds = divmod(time // SECOND, 60)
    clock = f"{minutes // 60:02}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
    _, mark, count = str(label).partition(" #")
    if not mark:
        return clock
    return f"{clock} #{count}" if ":" in str(label) else f"#{count}"


def _require_one_column(table: Table) -> None:
    if (width := table.values.shape[1]) > 1:
        names = f" ({listed(table.columns)})" if table.columns else ""
        raise InvalidInputError(
            f"read.fold takes one column of values, and {table.field_name} has {width:,}{names}; "
            "choose one with read.columns.",
            "read.columns",
        )


def _has_a_row_a_day(table: Table, day_first: bool | None) -> bool:
    found = [] if table.labels is None else readings(table.labels, day_first)
    return table.values.shape[1] > 1 and (not found or len(np.unique(found[0].clock // DAY)) == len(table.values))


def folded_by_day(table: Table, options: TableOptions) -> Table:
    """A row for each day, and a column for each time that most days have. Any other day is an incomplete row."""
    field, labels = table.field_name, table.labels
    if not table.values.size or (not leads(field) and _has_a_row_a_day(table, options.day_first)):
        return table
    _require_one_column(table)
    labels = np.arange(len(table.values)) if labels is None else labels
    clock = _clock_times(labels, field, options.day_first)
    # Where intervals are named by their ends, 24:00 closes its day.
    ends_at_24 = labels.dtype.kind == "O" and any(" 24:00" in str(label) for label in labels)
    day_of = (clock - SECOND * ends_at_24) // DAY
    order = np.argsort(clock, kind="stable")
    days, starts = np.unique(day_of[order], return_index=True)
    lines = np.split(order, starts[1:])
    times = [tuple((clock[each] - day * DAY).tolist()) for day, each in zip(days, lines, strict=True)]
    counts = Counter(times)
    usual = max(counts, key=lambda each: (counts[each], len(set(each)), -len(each)))
    if len(usual) < 2 or len(set(usual)) < len(usual):
        raise InvalidInputError(
            f"read.fold needs several times of day, each once, and most days of {field} have "
            f"{counted(len(usual), 'line')} at {counted(len(set(usual)), 'time')}; "
            "name the columns of the date and the time in read.period, or unset read.fold.",
            "read.fold",
        )
    current_job().limits.require_shape(len(days), len(usual), f"{field}, once it is folded,", field)
    dates, places = days.astype("datetime64[D]"), {time: place for place, time in enumerate(usual)}
    values = np.full((len(days), len(usual)), np.nan)
    for row, (own, each) in enumerate(zip(times, lines, strict=True)):
        if len(places.keys() & own) == len(own):
            values[row, [places[time] for time in own]] = table.values[each, 0]
        elif options.missing == "zero":
            raise InvalidInputError(
                f"{field} has lines on {dates[row]} that the {len(usual):,} intervals of most days have no place for; "
                "remove them, or set read.missing to drop_rows.",
                field,
            )
    return replace(
        table,
        values=values,
        columns=[
            _time_name(time, label_at(labels, at)) for time, at in zip(usual, lines[times.index(usual)], strict=True)
        ],
        labels=dates,
        counted=False,
        in_percent=None if table.in_percent is None else np.repeat(table.in_percent, len(usual)),
        item_columns=None,
        absent_is_zero=False,
        folded=True,
    )
