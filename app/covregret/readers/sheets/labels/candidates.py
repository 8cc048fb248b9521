"""Judges whether one column could label the rows."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats, spread_rows
from covregret.readers.sheets.cells import as_number, text_of
from covregret.readers.sheets.dates import CALENDAR_YEARS, is_date
from covregret.readers.sheets.grid import SAMPLE_CELLS, Column, holds_dates
from covregret.readers.sheets.headings import words_of
from covregret.readers.table import Labels, as_labels

#: Larger numbers would overflow as 64-bit labels.
LARGEST_LABEL = 9e18
#: A spreadsheet counts days from this date. Counts between the bounds are dates from 1954 to 2119.
SPREADSHEET_EPOCH = np.datetime64("1899-12-30")
FIRST_SERIAL_DAY, LAST_SERIAL_DAY = 20_000, 80_000
SECONDS_IN_A_DAY = 86_400
#: A number such as 3.2024 is a month only if its decimals are a year between these.
FIRST_DECIMAL_YEAR, LAST_DECIMAL_YEAR = 1900, 2100
#: Seconds since 1970 passed this in 2001.
FIRST_TIMESTAMP = 1e9
#: The bounds of dates written as 202401 or 20240131. A bare year is too like a value.
FIRST_COMPACT_DATE, LAST_COMPACT_DATE = 180_000, 10**8
MOST_WEEKS_IN_A_YEAR = 53
#: Dates move one way, where prices go up and down: the net share of steps in one direction.
ONE_WAY_SHARE = 0.8
#: The share of steps that are by one in a count that starts again. Quarters reach three in four.
COUNTING_SHARE = 0.65
#: The fewest rows in which a pattern is unlikely to be chance. A named column needs the most evidence.
FEWEST_COMPACT_DATES = 3
FEWEST_TYPED_PERIODS = 6
FEWEST_COUNTED_FROM_ZERO = 4
FEWEST_COUNTED = 6
FEWEST_COUNTED_UNDER_A_NAME = 10

_LABEL_HEADINGS = ("date", "period", "index")
_TIMES_OF_DAY = frozenset("hour hr he interval period minute".split())


class Rank(IntEnum):
    """Where several columns could label the rows, the lowest rank does."""

    DATES, NUMBERED_DATES, TEXT, PERIODS, INDEX, ITEMS = range(6)


class Candidate(NamedTuple):
    rank: Rank
    column: Column
    labels: Labels
    #: False where the column might hold values after all, so that the user is told.
    sure: bool = True


def _plain_numbers(column: Column) -> Floats | None:
    """The column as numbers, or None. An ordinary column of fractions is ruled out by its first cell."""
    if column.heading not in _LABEL_HEADINGS:
        first = as_number(column.cells[0])
        if not first or first.by_point is None or first.by_point % 1:
            return None
    try:
        values = np.asarray(column.cells, dtype=float)
    except (ValueError, TypeError, OverflowError):
        return None
    return values if values.ndim == 1 and np.abs(values).max() <= LARGEST_LABEL else None


def _spreadsheet_days(values: Floats, column: Column) -> Labels | None:
    directions = np.sign(np.diff(values))
    one_way = column.heading == "period" and abs(directions.sum()) > ONE_WAY_SHARE * np.count_nonzero(directions)
    if (column.heading == "date" or one_way) and FIRST_SERIAL_DAY < values.min() <= values.max() < LAST_SERIAL_DAY:
        return np.asarray(SPREADSHEET_EPOCH + np.rint(values * SECONDS_IN_A_DAY).astype("timedelta64[s]"))
    return None


def _decimal_months(values: Floats, column: Column) -> Labels | None:
    """Months written as 03.2024."""
    if column.heading not in ("date", "period") or not 1 < values.min() <= values.max() < 13:
        return None
    years = np.round(values % 1 * 10_000, 6)
    if (years % 1).any() or not FIRST_DECIMAL_YEAR < years.min() <= years.max() < LAST_DECIMAL_YEAR:
        return None
    return np.array([f"{year:.0f}-{int(month):02}" for year, month in zip(years, values, strict=True)], dtype=object)


def _one_way(steps: Labels) -> bool:
    return bool((steps > 0).all() or (steps < 0).all())


def _runs_like_a_calendar(labels: Labels, *, leading: bool, typed: bool) -> bool:
    """Whether the numbers are in order, count round and round as hours do, or could be weeks beside a year."""
    steps = np.diff(labels)
    moves = steps[steps != 0]
    if not len(moves) or labels.max() <= 1 or (typed and len(labels) < FEWEST_TYPED_PERIODS):
        return False
    if _one_way(moves) or max((moves == 1).mean(), (moves == -1).mean()) >= COUNTING_SHARE:
        return True
    return not typed and not leading and bool(1 <= labels.min() <= labels.max() <= MOST_WEEKS_IN_A_YEAR)


def _fewest_to_be_an_index(column: Column, labels: Labels) -> int:
    if column.names:
        return FEWEST_COUNTED_UNDER_A_NAME
    return FEWEST_COUNTED_FROM_ZERO if labels.min() == 0 else FEWEST_COUNTED


def _rank_of_integers(column: Column, *, dated: bool) -> Rank:
    if column.names_items:
        return Rank.ITEMS
    if dated:
        return Rank.NUMBERED_DATES
    return Rank.PERIODS if column.names_periods else Rank.INDEX


def _from_integers(column: Column, values: Floats, *, leading: bool, typed: bool) -> Candidate | None:
    labels, steps, heading = values.astype(np.int64), np.diff(values), column.heading
    dated = labels.min() >= CALENDAR_YEARS.start and all(map(is_date, labels[spread_rows(len(labels), SAMPLE_CELLS)]))
    counts_rows = len(labels) > 1 and bool((steps == 1).all() or (steps == -1).all())
    sure = Candidate(_rank_of_integers(column, dated=dated), column, labels)
    doubtful = sure._replace(sure=False)

    if heading in ("date", "index") or (heading == "period" and dated):
        return sure
    has_blank_name = bool(column.names) and not any(column.names)
    if has_blank_name and (leading or counts_rows):
        return sure
    if heading == "period" and _runs_like_a_calendar(labels, leading=leading, typed=typed):
        return doubtful
    if column.names == ["index"] and counts_rows:  # as pandas' reset_index calls it
        return sure
    if typed or not leading:
        return None
    # The name says nothing, but the first column of a file may still show itself by its numbers.
    compact_dates = dated and FIRST_COMPACT_DATE < labels.min() < LAST_COMPACT_DATE
    if compact_dates and _one_way(steps) and len(labels) >= FEWEST_COMPACT_DATES:
        return doubtful
    if counts_rows and len(labels) >= _fewest_to_be_an_index(column, labels):
        return doubtful
    return None


def from_numbers(column: Column, *, leading: bool, typed: bool) -> Candidate | None:
    """A column of numbers as labels, if it is a date or an index. A `leading` column is the first of several."""
    if (values := _plain_numbers(column)) is None:
        return None
    for decode in (_spreadsheet_days, _decimal_months):
        if (dates := decode(values, column)) is not None:
            return Candidate(Rank.NUMBERED_DATES, column, dates, sure=column.heading == "date")
    if not (values % 1).any():
        return _from_integers(column, values, leading=leading, typed=typed)
    if column.heading == "date" or (column.heading == "period" and values.min() > FIRST_TIMESTAMP):
        return Candidate(Rank.PERIODS, column, as_labels(values.tolist(), ""))
    return None


def from_time_count(column: Column) -> Candidate | None:
    """A column such as Delivery Interval, if it counts evenly from the start, over and over."""
    words = {word for name in column.names for word in words_of(name)}
    if not words & _TIMES_OF_DAY or any(map(str.isdigit, words)) or (values := _plain_numbers(column)) is None:
        return None
    counts = np.unique(values)
    steps = np.unique(np.diff(counts))
    if len(counts) == len(values) or len(steps) != 1 or (counts % 1).any() or counts[-1] <= 1:
        return None
    starts_at_once = counts[0] in (0, steps[0])
    return Candidate(Rank.PERIODS, column, values.astype(np.int64), sure=False) if starts_at_once else None


def from_text(column: Column, *, leading: bool) -> Candidate | None:
    cells = column.cells
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
        return Candidate(Rank.DATES, column, cells)
    dated = holds_dates(cells)
    if not (dated or leading or not any(column.names) or column.heading in _LABEL_HEADINGS):
        return None
    labels = np.array([text_of(cell) for cell in cells], dtype=object)
    if dated:
        return Candidate(Rank.DATES, column, labels)
    distinct = len(set(labels))
    if distinct <= 1 and len(labels) != 1:
        return None
    lists_items = distinct < len(labels) and not column.names_periods
    return Candidate(Rank.ITEMS if lists_items else Rank.TEXT, column, labels)
