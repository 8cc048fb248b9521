"""Tells a sheet's dates and indexes from its values, and makes its row labels of them."""

import re
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from covregret.core.arrays import Floats, spread_rows
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.readers.sheets.cells import as_number, text_of
from covregret.readers.sheets.dates import is_date, readings
from covregret.readers.sheets.grid import Column, Sheet, holds_dates, sample_of
from covregret.readers.sheets.headings import words_of
from covregret.readers.table import Labels, as_labels
from covregret.text import quoted

_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)?")
_MONTH = frozenset("month monat mois mes mese maand".split())
_DAY = frozenset("day tag jour día dia giorno dag".split())


class Rank(IntEnum):
    """Where several columns could label the rows, the lowest rank does."""

    DATES, NUMBERED_DATES, TEXT, PERIODS, INDEX, ITEMS = range(6)


class Candidate(NamedTuple):
    rank: Rank
    column: Column
    labels: Labels
    #: Beyond doubt no column of values.
    sure: bool = True


def _plain_numbers(column: Column) -> Floats | None:
    """The column, if it is all numbers, and quickly None for the usual column of fractions."""
    if column.heading not in ("date", "period", "index"):
        first = as_number(column.cells[0])
        if not first or first.by_point is None or first.by_point % 1:
            return None
    try:
        values = np.asarray(column.cells, dtype=float)
    except (ValueError, TypeError, OverflowError):
        return None
    return values if values.ndim == 1 and np.abs(values).max() <= 1e18 else None


def _coded_dates(values: Floats, column: Column) -> Labels | None:
    """A spreadsheet's days since 1900, or months written as 03.2024."""
    steps = np.sign(np.diff(values))
    one_way = column.heading == "period" and abs(steps.sum()) > 0.8 * np.count_nonzero(steps)
    if (column.heading == "date" or one_way) and 20_000 < values.min() <= values.max() < 80_000:
        return np.asarray(np.datetime64("1899-12-30") + np.rint(values * 86_400).astype("timedelta64[s]"))
    if column.heading in ("date", "period") and 1 < values.min() <= values.max() < 13:
        years = np.round(values % 1 * 10_000, 6)
        if not (years % 1).any() and 1900 < years.min() <= years.max() < 2100:
            months = (f"{year:.0f}-{int(month):02}" for year, month in zip(years, values, strict=True))
            return np.array(list(months), dtype=object)
    return None


def _runs_like_a_calendar(labels: Labels, *, leading: bool, typed: bool) -> bool:
    """In order, or counting round and round as hours do."""
    steps = np.diff(labels)
    moves = steps[steps != 0]
    if not len(moves) or labels.max() <= 1 or (typed and len(labels) < 6):
        return False
    counting = max((moves == 1).mean(), (moves == -1).mean()) >= 0.65
    ordered = (moves > 0).all() or (moves < 0).all()
    return bool(counting or ordered or (not typed and not leading and 1 <= labels.min() <= labels.max() <= 53))


def _numbered(column: Column, *, leading: bool, typed: bool) -> Candidate | None:
    """A column of numbers that is a date or an index."""
    if (values := _plain_numbers(column)) is None:
        return None
    heading = column.heading
    if (coded := _coded_dates(values, column)) is not None:
        return Candidate(Rank.NUMBERED_DATES, column, coded, sure=heading == "date")
    if (values % 1).any():
        timed = heading == "date" or (heading == "period" and values.min() > 1e9)  # seconds since 1970
        return Candidate(Rank.PERIODS, column, as_labels(values.tolist(), "")) if timed else None
    labels, steps = values.astype(np.int64), np.diff(values)
    dated = labels.min() >= 1800 and all(is_date(label) for label in labels[spread_rows(len(labels), 24)])
    counts = len(labels) > 1 and (bool((steps == 1).all()) or bool((steps == -1).all()))
    rank = Rank.NUMBERED_DATES if dated else Rank.PERIODS if column.names_periods else Rank.INDEX
    found = Candidate(Rank.ITEMS if column.names_items else rank, column, labels)
    unnamed = bool(column.names) and not any(column.names)
    if heading in ("date", "index") or (unnamed and (leading or counts)) or (heading == "period" and dated):
        return found
    if heading == "period" and _runs_like_a_calendar(labels, leading=leading, typed=typed):
        return found._replace(sure=False)
    if column.names == ["index"] and counts:  # as pandas' reset_index calls it
        return found
    if leading and not typed:
        ordered = (steps > 0).all() or (steps < 0).all()
        fewest = 10 if column.names else 4 if labels.min() == 0 else 6
        if (ordered and dated and 180_000 < labels.min() < 10**8 and len(labels) > 2) or (
            counts and len(labels) >= fewest
        ):
            return found._replace(sure=False)
    return None


def _worded(column: Column, *, leading: bool) -> Candidate | None:
    cells = column.cells
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "M":
        return Candidate(Rank.DATES, column, cells)
    dated = holds_dates(cells)
    if not (dated or leading or not any(column.names) or column.heading in ("date", "period", "index")):
        return None
    labels = np.array([text_of(cell) for cell in cells], dtype=object)
    if dated:
        return Candidate(Rank.DATES, column, labels)
    distinct = len(set(labels))
    items = distinct < len(labels) and not column.names_periods
    return Candidate(Rank.ITEMS if items else Rank.TEXT, column, labels) if distinct > 1 or len(labels) == 1 else None


def _joined(labels: Labels, glue: str, column: Column) -> Labels:
    starts = np.datetime_as_string(labels, unit="auto") if labels.dtype.kind == "M" else labels
    pairs = zip(starts, column.cells, strict=True)
    return np.array(
        [f"{str(start).removesuffix(' 00:00:00')}{glue}{text_of(cell)}" for start, cell in pairs], dtype=object
    )


def _refined(best: Candidate, columns: list[Column], periods: list[Column]) -> tuple[Labels, list[Column]]:
    """Labels that take in the finer columns: a date's time or hour, a year's month or week."""
    labels, used = best.labels, [best.column]
    following = next((other for other in columns if other.position == best.column.position + 1), None)
    clocks = [text_of(cell) for cell in sample_of(following.cells)] if following else []
    if following and labels.dtype.kind != "i" and clocks and all(map(_CLOCK.fullmatch, clocks)):
        return _joined(labels, " ", following), [*used, following]
    if labels.dtype.kind == "i" and 1800 <= labels.min() <= labels.max() < 2200:
        for words in (_MONTH, _DAY):
            if not (part := next((each for each in periods if words & set(words_of(each.names[-1]))), None)):
                break
            labels, used = _joined(labels, "-", part), [*used, part]
    for part in periods:
        if all(part is not other for other in used) and len(set(labels.tolist())) < len(labels):
            finer = _joined(labels, " #", part)
            if len(set(finer)) > len(set(labels.tolist())):
                return finer, [*used, part]
    return labels, used


def _outranks(index: Labels, best: Candidate) -> bool:
    """Whether the format's own row labels say more than the best column does."""
    if is_date(index[0]):
        return True
    if index.dtype.kind != "i":
        return best.rank > Rank.NUMBERED_DATES
    return best.rank > Rank.TEXT and len(set(best.labels.tolist())) == len(index)


def find_labels(
    sheet: Sheet, texts: list[Column], chosen: list[Column]
) -> tuple[Labels | None, list[Column], list[Column]]:
    """The row labels, the columns that they came from, and those that are left out as labels but might be values.

    `texts` are the columns that hold no numbers. A `chosen` column is never a label.
    """
    text_places, chosen_places = {column.position for column in texts}, {column.position for column in chosen}
    columns = [column for column in sheet.columns if column.position not in chosen_places]
    found: list[Candidate] = []
    for column in columns:
        leading = column is sheet.columns[0] and len(sheet.columns) > 1
        if column.position in text_places:
            found += filter(None, [_worded(column, leading=leading)])
        elif len(sheet.columns) > 1:
            found += filter(None, [_numbered(column, leading=leading, typed=sheet.typed)])
    if not found:
        return sheet.index, [], []
    best = min(found, key=lambda candidate: candidate.rank)
    numbered = [each for each in found if each is not best and each.column.position not in text_places]
    if sheet.index is not None and _outranks(sheet.index, best):
        return sheet.index, [], [each.column for each in [*numbered, best]]
    periods = [each.column for each in numbered if each.rank == Rank.PERIODS]
    labels, used = _refined(best, columns, periods)
    spare = [each.column for each in numbered if all(each.column is not column for column in used)]
    return labels, used, spare if best.sure else [best.column, *spare]


def date_notices(column: Column, labels: Labels, field: str) -> list[Notice]:
    """Dates that are not understood would leave the rows unsorted, in silence."""
    if labels.dtype.kind != "O":
        return []
    if dated := holds_dates(column.cells):
        for label in labels:
            if not is_date(label):
                raise InvalidInputError(
                    f"{field} has {quoted(label)} among the dates of column {column.title}; correct it.", field
                )
    if not (dated or column.heading == "date") or readings(labels[spread_rows(len(labels), 200)], None):
        return []
    message = (
        f"The dates of {field}, such as {quoted(labels[0])}, were not understood, so its rows keep the order that they "
        "came in; list the oldest first, or write dates as 2024-01-31."
    )
    return [Notice(code="dates_not_understood", message=message)]
