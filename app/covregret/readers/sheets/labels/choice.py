"""Picks the row labels from among the columns that could give them."""

import re
from collections import Counter
from typing import NamedTuple

import numpy as np

from covregret.core.arrays import spread_rows
from covregret.errors import InvalidInputError
from covregret.notices import Notice
from covregret.readers.sheets.cells import text_of
from covregret.readers.sheets.dates import CALENDAR_YEARS, is_date, readings
from covregret.readers.sheets.grid import Column, Sheet, holds_dates, sample_of
from covregret.readers.sheets.headings import words_of
from covregret.readers.sheets.labels.candidates import Candidate, Rank, from_numbers, from_text, from_time_count
from covregret.readers.table import Labels, are_distinct, label_at
from covregret.text import quoted

#: Enough dates to show whether one spelling reads them all.
SAMPLE_DATES = 200
_CLOCK = re.compile(r"\d{1,2}:\d\d(:\d\d)?( ?[ap]m)?", re.IGNORECASE)
_MONTH = frozenset("month monat mois mes mese maand".split())
_WITHIN_AN_HOUR = frozenset("interval minute".split())
_DAY = frozenset("day tag jour día dia giorno dag".split())


class RowLabels(NamedTuple):
    labels: Labels | None
    #: The columns that the labels were made of, the main one first.
    sources: list[Column]
    #: Columns that are left out as labels, but might be values.
    doubtful: list[Column]


def _joined(labels: Labels, glue: str, column: Column) -> Labels:
    starts = np.datetime_as_string(labels, unit="auto") if labels.dtype.kind == "M" else labels
    pairs = zip(starts, column.cells, strict=True)
    return np.array(
        [f"{str(start).removesuffix(' 00:00:00')}{glue}{text_of(cell)}" for start, cell in pairs], dtype=object
    )


def _as_counts(part: Column) -> Column:
    """Q1, HE01 and 00:00-01:00 as their first number, where that tells them apart."""
    texts = list(map(text_of, part.cells))
    counts = {text: str(int(found[0])) for text in set(texts) if (found := re.search(r"[0-9]{1,9}", text))}
    if len(set(counts.values())) < len(set(texts)):
        return part
    return Column(part.position, [], [counts[text] for text in texts])


def _counted_on(labels: Labels, part: Column) -> Labels:
    """Hour 7 of a date is "#7", and its second interval "#7_02", which sorts as the one number 702."""
    part = _as_counts(part)
    if " #" not in str(labels[0]):
        return _joined(labels, " #", part)
    texts = [text_of(cell) for cell in part.cells]
    width = max(2, *map(len, texts))
    return _joined(labels, "_", Column(part.position, [], [each.zfill(width * each.isdigit()) for each in texts]))


def repeated_label(labels: Labels) -> str | int | None:
    if are_distinct(labels):
        return None
    keys = labels.tolist()
    return label_at(labels, keys.index(Counter(keys).most_common(1)[0][0]))


def _holds_clock_times(column: Column) -> bool:
    texts = [text_of(cell) for cell in sample_of(column.cells)]
    return bool(texts) and all(map(_CLOCK.fullmatch, texts))


def _words(column: Column) -> set[str]:
    return set(words_of(column.names[-1])) if column.names else set()


def _refined(best: Candidate, columns: list[Column], periods: list[Column]) -> tuple[Labels, list[Column]]:
    """Labels that take in the finer columns (a date's time or hour, a year's month or week), and their sources."""
    labels, used = best.labels, [best.column]
    are_integers = labels.dtype.kind == "i"
    following = next((other for other in columns if other.position == best.column.position + 1), None)
    clock = next((each for each in [following, *periods] if each and _holds_clock_times(each)), None)
    if clock and not are_integers:
        labels, used = _joined(labels, " ", clock), [*used, clock]
    are_years = are_integers and CALENDAR_YEARS.start <= labels.min() <= labels.max() < CALENDAR_YEARS.stop
    if are_years:
        for words in (_MONTH, _DAY):
            if not (part := next((each for each in periods if words & _words(each)), None)):
                break
            labels, used = _joined(labels, "-", part), [*used, part]
    for part in sorted(periods, key=lambda each: bool(_WITHIN_AN_HOUR & _words(each))):
        if all(part is not other for other in used) and not are_distinct(labels):
            finer = _counted_on(labels, part)
            if len(set(finer)) > len(set(labels.tolist())):
                labels, used = finer, [*used, part]
    return labels, used


def _outranks(index: Labels, best: Candidate) -> bool:
    """Whether the format's own row labels say more than the best column does."""
    if is_date(index[0]):
        return True
    if index.dtype.kind != "i":
        return best.rank > Rank.NUMBERED_DATES
    return best.rank > Rank.TEXT and len(set(best.labels.tolist())) == len(index)


def _candidates(sheet: Sheet, columns: list[Column], text_places: set[int]) -> list[Candidate]:
    has_several = len(sheet.columns) > 1
    found = []
    for column in columns:
        leading = has_several and column is sheet.columns[0]
        if column.position in text_places:
            found.append(from_text(column, leading=leading))
        elif has_several:
            found.append(from_numbers(column, leading=leading, typed=sheet.typed) or from_time_count(column))
    return [candidate for candidate in found if candidate]


def find_labels(sheet: Sheet, texts: list[Column], chosen: list[Column]) -> RowLabels:
    """`texts` are the columns that hold no numbers. A `chosen` column is never a label."""
    text_places, chosen_places = {column.position for column in texts}, {column.position for column in chosen}
    columns = [column for column in sheet.columns if column.position not in chosen_places]
    found = _candidates(sheet, columns, text_places)
    if not found:
        return RowLabels(sheet.index, [], [])
    best = min(found, key=lambda candidate: candidate.rank)
    numbered = [each for each in found if each is not best and each.column.position not in text_places]
    if sheet.index is not None and _outranks(sheet.index, best):
        return RowLabels(sheet.index, [], [each.column for each in [*numbered, best]])
    periods = [each.column for each in numbered if each.rank == Rank.PERIODS]
    if not are_distinct(best.labels):
        # A month, a quarter or an hour may be written in words.
        periods += [
            each
            for each in texts
            if each.heading == "period" and each.position not in chosen_places and each is not best.column
        ]
    labels, used = _refined(best, columns, periods)
    spare = [each.column for each in numbered if all(each.column is not column for column in used)]
    return RowLabels(labels, used, spare if best.sure else [best.column, *spare])


def stated_labels(sheet: Sheet, texts: list[Column], periods: list[Column]) -> RowLabels:
    """The labels that the `periods` spell together. A date among them comes first."""
    found = _candidates(sheet, periods, {column.position for column in texts})
    spelled = np.array([text_of(cell) for cell in periods[0].cells], dtype=object)
    usable = [each for each in found if each.rank <= Rank.NUMBERED_DATES or each.column is periods[0]]
    best = min(usable, key=lambda each: each.rank, default=Candidate(Rank.TEXT, periods[0], spelled))
    finer = [column for column in periods if column is not best.column]
    return RowLabels(_refined(best, periods, finer)[0], [best.column, *finer], [])


def date_notices(column: Column, labels: Labels, field: str) -> list[Notice]:
    """Warns of dates that are not understood, since their rows cannot be put in time order."""
    if labels.dtype.kind != "O":
        return []
    if dated := holds_dates(column.cells):
        for label in labels:
            if not is_date(label.partition(" #")[0]):
                raise InvalidInputError(
                    f"{field} has {quoted(label)} among the dates of column {column.title}; correct it.", field
                )
    if not (dated or column.heading == "date") or readings(labels[spread_rows(len(labels), SAMPLE_DATES)], None):
        return []
    message = (
        f"The dates of {field}, such as {quoted(labels[0])}, were not understood, so its rows keep the order that they "
        "came in; list the oldest first, or write dates as 2024-01-31."
    )
    return [Notice(code="dates_not_understood", message=message)]
