"""Gives each day a row, in a table whose days run down one column."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats
from covregret.errors import InvalidInputError
from covregret.job import current_job
from covregret.readers.options import TableOptions, leads
from covregret.readers.sheets.dates import Reading, Times, readings
from covregret.readers.table import Folding, Labels, Table, label_at
from covregret.text import counted, listed, quoted

#: In microseconds, as dates are read.
SECOND = 10**6
DAY = 86_400 * SECOND


def _reading(labels: Labels, field: str, day_first: bool | None) -> Reading:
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
    return found[spans.index(min(spans))]


def _clock(reading: Reading, usual: Folding | None) -> Times:
    """As on the wall, so that a day is the writer's own. Where both state their zones, it is the leader's wall."""
    if reading.universal is None or usual is None or usual.zone is None:
        return reading.clock
    moments, offsets = usual.zone
    return reading.universal + offsets[np.maximum(moments.searchsorted(reading.universal, "right") - 1, 0)]


def _zone(reading: Reading) -> tuple[Times, Times] | None:
    if reading.universal is None:
        return None
    order = reading.universal.argsort()
    return reading.universal[order], (reading.clock - reading.universal)[order]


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


def _usual_times(times: list[tuple[int, ...]], field: str) -> tuple[int, ...]:
    counts = Counter(times)
    usual = max(counts, key=lambda each: (counts[each], len(set(each)), -len(each)))
    if len(usual) < 2 or len(set(usual)) < len(usual):
        raise InvalidInputError(
            f"read.fold needs several times of day, each once, and most days of {field} have "
            f"{counted(len(usual), 'line')} at {counted(len(set(usual)), 'time')}; "
            "name the columns of the date and the time in read.period, or unset read.fold.",
            "read.fold",
        )
    return usual


class _Lines(NamedTuple):
    """A table's lines in time order."""

    values: Floats
    labels: Labels
    #: From 1970, and from midnight.
    days: Times
    times: Times


def _as_a_series(lines: _Lines, field: str, options: TableOptions) -> tuple[tuple[int, ...], Floats, frozenset[int]]:
    """The times that most days have, a row for each day, and the days with other lines. Those rows are incomplete."""
    days, starts = np.unique(lines.days, return_index=True)
    times = [tuple(each.tolist()) for each in np.split(lines.times, starts[1:])]
    usual = _usual_times(times, field)
    current_job().limits.require_shape(len(days), len(usual), f"{field}, once it is folded,", field)
    places, values, odd = {time: at for at, time in enumerate(usual)}, np.full((len(days), len(usual)), np.nan), set()
    for row, (own, start) in enumerate(zip(times, starts, strict=True)):
        if len(places.keys() & own) == len(own):
            values[row, [places[time] for time in own]] = lines.values[start : start + len(own)]
        elif options.missing == "zero":
            raise InvalidInputError(
                f"{field} has lines on {np.datetime64(int(days[row]), 'D')} that the {len(usual):,} intervals of most "
                "days have no place for; remove them, or set read.missing to drop_rows.",
                field,
            )
        else:
            odd.add(int(days[row]))
    return usual, values, frozenset(odd)


def _as_trades(lines: _Lines, usual: Folding | None) -> tuple[tuple[int, ...], Floats, frozenset[int]]:
    """As for a series, but a log of what was done has any number of lines for an interval, and they add up."""
    times = np.array(usual.times) if usual else np.unique(lines.times)
    days, rows = np.unique(lines.days, return_inverse=True)
    current_job().limits.require_shape(len(days), len(times), "taken, once it is folded,", "taken")
    traded = np.isin(lines.times, times) & ~np.isnan(lines.values)
    stray = ~traded & (np.nan_to_num(lines.values) != 0) & ~np.isin(lines.days, [*usual.odd_days] if usual else [])
    if stray.any():
        raise InvalidInputError(
            f"taken has a line at {quoted(label_at(lines.labels, int(stray.argmax())))}, a time that the days of costs "
            "lack; give each line the time of its interval, written as in costs.",
            "taken",
        )
    places = rows[traded], times.searchsorted(lines.times[traded])
    values = np.full((len(days), len(times)), np.nan)
    values[places] = 0
    np.add.at(values, places, lines.values[traded])
    return tuple(times.tolist()), values, frozenset()


def folded_by_day(table: Table, options: TableOptions, leader: Table | None = None) -> Table:
    """A row for each day, and a column for each time of day."""
    field, usual = table.field_name, leader.folding if leader else None
    if not table.values.size or (not leads(field) and _has_a_row_a_day(table, options.day_first)):
        return table
    _require_one_column(table)
    labels = np.arange(len(table.values)) if table.labels is None else table.labels
    reading = _reading(labels, field, options.day_first)
    clock = _clock(reading, usual)
    ends_at_24 = labels.dtype.kind == "O" and any(" 24:00" in str(label) for label in labels)
    if usual and usual.ends_at_24 and field == "taken":
        ends_at_24 = True  # it may have no line for that interval
    days, order = (clock - SECOND * ends_at_24) // DAY, np.argsort(clock, kind="stable")
    lines = _Lines(table.values[order, 0], labels[order], days[order], (clock - days * DAY)[order])
    times, values, odd_days = _as_trades(lines, usual) if field == "taken" else _as_a_series(lines, field, options)
    if leader and usual and times == usual.times:
        columns = leader.columns
    else:
        line_at = dict(zip(lines.times.tolist(), range(len(labels)), strict=True))
        columns = [_time_name(time, label_at(lines.labels, line_at[time])) for time in times]
    return replace(
        table,
        values=values,
        columns=columns,
        labels=np.unique(days).astype("datetime64[D]"),
        counted=False,
        in_percent=None if table.in_percent is None else np.repeat(table.in_percent, len(times)),
        item_columns=None,
        absent_is_zero=False,
        folding=Folding(times, odd_days, ends_at_24, _zone(reading)),
    )
