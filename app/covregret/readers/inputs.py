"""Gathers what a request's tables show of themselves, wherever in its work they are read."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from covregret.core.arrays import spread_rows
from covregret.readers.sheets.dates import Reading, readings
from covregret.readers.table import Labels

if TYPE_CHECKING:
    from covregret.readers.alignment import AlignedTables

#: The shortest and the longest that each period can be, in hours, with clock changes and months' last working days.
_HOURS = {
    "hour": (1, 1),
    "day": (23, 25),
    "week": (167, 169),
    "month": (27 * 24, 34 * 24),
    "quarter": (88 * 24, 95 * 24),
    "year": (362 * 24, 369 * 24),
}
_MICROSECONDS_IN_AN_HOUR = 3.6e9
#: Of working days, about three steps in four are one day, and the rest span weekends and holidays.
USUAL_SHARE = 2 / 3
SAMPLE_STEPS = 100
#: Such as 202403, which would pass for a month.
YEARS_WITH_A_COUNT = range(180_000, 220_000)


class Timeline(NamedTuple):
    #: Whether the labels are dates or name periods.
    is_time: bool
    period: str | None
    #: Whether most rows are hours apart, or less.
    is_within_days: bool = False


_read: ContextVar[list["AlignedTables"] | None] = ContextVar("read", default=None)


@contextmanager
def gathering() -> Iterator[list["AlignedTables"]]:
    read: list[AlignedTables] = []
    token = _read.set(read)
    try:
        yield read
    finally:
        _read.reset(token)


def gathered(rows: "AlignedTables") -> "AlignedTables":
    if (read := _read.get()) is not None:
        read.append(rows)
    return rows


def _spacing(reading: Reading, neighbours: np.ndarray) -> str | None:
    """The period that most steps last, and that none falls short of."""
    hours = np.diff(reading.order)[neighbours] / _MICROSECONDS_IN_AN_HOUR
    for period, (shortest, longest) in _HOURS.items():
        if len(hours) and hours.min() >= shortest and (hours <= longest).mean() >= USUAL_SHARE:
            return period
    return None


def timeline(labels: Labels | None, day_first: bool | None, heading: str | None) -> Timeline:
    """The dates decide. Labels that are none take the period that heads them, if each has its own row."""
    if labels is None or len(labels) < 2:
        return Timeline(False, None)
    if heading in ("week", "quarter") and labels.dtype.kind in "iu" and int(labels.max()) in YEARS_WITH_A_COUNT:
        return Timeline(True, heading)
    starts = spread_rows(len(labels) - 1, SAMPLE_STEPS)
    rows = np.union1d(starts, starts + 1)
    if found := readings(labels[rows], day_first):
        periods = {_spacing(reading, np.diff(rows) == 1) for reading in found}
        hours = np.median(np.abs(np.diff(found[0].order)[np.diff(rows) == 1])) / _MICROSECONDS_IN_AN_HOUR
        return Timeline(True, periods.pop() if len(periods) == 1 else None, bool(hours < _HOURS["day"][0]))
    sample = labels[rows].tolist()
    if labels.dtype.kind in "iu" and (labels[starts + 1] - labels[starts] == 1).mean() < USUAL_SHARE:
        return Timeline(bool(heading), None)
    return Timeline(bool(heading), heading if len(set(sample)) == len(sample) else None)
