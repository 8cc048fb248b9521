"""Matches the rows of two tables by their labels, and puts dated rows in time order."""

from collections import Counter
from collections.abc import Hashable, Sequence
from datetime import datetime
from itertools import product

import numpy as np

from covregret.core.arrays import Integers
from covregret.errors import InvalidInputError, ShapeMismatchError
from covregret.readers.sheets.dates import Reading, Times, readings
from covregret.readers.table import Labels, Table, label_at
from covregret.text import folded, quoted

NO_PARTNER = -1
#: In microseconds, as times are.
MINUTE, HOUR = 60 * 10**6, 3600 * 10**6
#: The hours in which some country puts its clocks back.
NIGHT_HOURS = (23, 0, 1, 2, 3)


def _ambiguous(table: Table, labels: Labels) -> InvalidInputError:
    return InvalidInputError(
        f"The dates of {table.field_name}, such as {quoted(label_at(labels, len(labels) // 2))}, could have the day "
        "or the month first; set read.day_first to true or false.",
        "read.day_first",
    )


def _pair(left: Sequence[Hashable], right: Sequence[Hashable]) -> Integers | None:
    """Each left key's position on the right; None where keys repeat and the two lists differ."""
    if left == right:
        return np.arange(len(left))
    positions = {key: position for position, key in enumerate(right)}
    if len(positions) < len(right) or len(set(left)) < len(left):
        return None
    return np.array([positions.get(key, NO_PARTNER) for key in left], dtype=np.intp)


def _pair_times(left: Reading, right: Reading) -> Integers | None:
    if left.universal is not None and right.universal is not None:
        return _pair(left.universal.tolist(), right.universal.tolist())
    return _pair(left.clock.tolist(), right.clock.tolist())


def _matched(pairing: Integers | None) -> int:
    return -1 if pairing is None else int(np.count_nonzero(pairing != NO_PARTNER))


def _texts(labels: Labels) -> list[str]:
    return [str(label_at(labels, row)) for row in range(len(labels))]


def _is_in_doubt(best: Integers | None, pairings: list[Integers | None], rows: int) -> bool:
    """Where readings of the dates pair the rows differently, the best counts only if it alone matches all `rows`."""
    rivals = [other for other in pairings if _matched(other) > 0 and not np.array_equal(other, best)]  # type: ignore[arg-type]
    return bool(rivals) and (_matched(best) < rows or any(_matched(rival) == rows for rival in rivals))


def partners(left: Table, right: Table, day_first: tuple[bool | None, bool | None]) -> Integers:
    """For each row of `left`, the row of `right` with the same label, or NO_PARTNER."""
    assert left.labels is not None and right.labels is not None
    left_day_first, right_day_first = day_first
    read_alike = left_day_first == right_day_first
    if read_alike and left.labels.dtype == right.labels.dtype and np.array_equal(left.labels, right.labels):
        return np.arange(len(left.labels))
    left_texts, right_texts = texts = _texts(left.labels), _texts(right.labels)
    left_readings, right_readings = readings(left.labels, left_day_first), readings(right.labels, right_day_first)
    best = _pair(left_texts, right_texts)
    if _matched(best) < max(map(len, texts)) or not read_alike:
        loose = _pair(list(map(folded, left_texts)), list(map(folded, right_texts)))
        best = max(best, loose, key=_matched)
        if by_date := [_pair_times(one, other) for one, other in product(left_readings, right_readings)]:
            best = max(by_date, key=_matched)
            if _is_in_doubt(best, by_date, rows=min(map(len, texts))):
                raise _ambiguous(left, left.labels) if len(left_readings) > 1 else _ambiguous(right, right.labels)
    if best is None:
        repeated = max((Counter(side).most_common(1)[0] for side in texts), key=lambda pair: pair[1])[0]
        raise ShapeMismatchError(
            f"A row label such as {quoted(repeated)} repeats, so {left.field_name} and {right.field_name} cannot be "
            "matched; list the same labels in the same order in both, or make each distinct.",
            right.field_name,
        )
    return best


def _mostly_falls(times: Times) -> bool:
    steps = np.diff(times)
    return bool(np.count_nonzero(steps < 0) > np.count_nonzero(steps > 0))


def _is_autumn_sunday(time: int) -> bool:
    day: datetime = np.datetime64(time, "us").astype(datetime)
    return day.isoweekday() == 7 and day.month in (10, 11)


def _with_repeated_hours_tied(clock: Times) -> Times:
    """Gives one time to all rows of an hour that the clocks went through twice, so that they keep their sequence."""
    if _mostly_falls(clock):
        return _with_repeated_hours_tied(clock[::-1])[::-1]
    tied, starts = clock.copy(), np.flatnonzero(np.diff(clock) < 0) + 1
    back = clock[starts - 1] - clock[starts]
    at_night = np.isin(clock[starts] // HOUR % 24, NIGHT_HOURS)
    edges = np.array([0, *starts, len(clock)])
    for at in np.flatnonzero((back >= MINUTE) & (back < HOUR) & at_night):
        first, turn, end = edges[at : at + 3]
        before, after = clock[first:turn], clock[turn:end]
        if after[0] in before or _is_autumn_sunday(int(after[0])):
            tied[first + before.searchsorted(after[0]) : turn + after.searchsorted(before[-1], "right")] = after[0]
    return tied


def _ascending(times: Times) -> Integers:
    """A list that mostly falls is turned round first, so that rows with one time keep their sequence."""
    if _mostly_falls(times):
        return len(times) - 1 - np.argsort(times[::-1], kind="stable")
    return np.argsort(times, kind="stable")


def time_order(table: Table, day_first: bool | None) -> Integers | None:
    """The order that sorts dated rows; None where they are sorted already, or not dated."""
    if table.labels is None or table.counted:
        return None
    times = [
        _with_repeated_hours_tied(reading.clock) if reading.universal is None else reading.order
        for reading in readings(table.labels, day_first)
    ]
    if len(times) > 1 and not np.array_equal(_ascending(times[0]), _ascending(times[1])):
        # Rows are listed in time order, one way or the other, so a reading that scrambles them is the wrong one.
        times = [way for way in times if (np.diff(way) >= 0).all() or (np.diff(way) <= 0).all()]
        if len(times) != 1:
            raise _ambiguous(table, table.labels)
    return _ascending(times[0]) if times and (np.diff(times[0]) < 0).any() else None
